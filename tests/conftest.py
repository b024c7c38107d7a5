import pytest
from hypothesis import HealthCheck, Phase, settings

from decomp.master import SolverError, linear_solver

settings.register_profile(
    "repeatable",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # examples are seeds, which do not shrink
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("repeatable")


@pytest.fixture(params=["highs", "gurobi"], scope="session")
def solver(request):
    """Each back end. The licence that comes with gurobipy expires, which is no fault of ours."""
    try:
        linear_solver(request.param, [], []).solve()
    except SolverError as error:
        pytest.skip(str(error))
    return request.param
