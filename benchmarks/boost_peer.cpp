// Boost's r_c_shortest_paths on an acyclic graph with windows, resets and least totals.
// Reads a graph and sets of costs from standard input; prints seconds and the least cost of each.
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/r_c_shortest_paths.hpp>
#include <array>
#include <chrono>
#include <cmath>
#include <iostream>

constexpr int MOST = 4;
using Levels = std::array<double, MOST>;
int resources;
Levels least;

struct Node { int number; Levels lower, upper; };
struct Arc { int number; double cost; Levels use, resets; };
using Graph = boost::adjacency_list<boost::vecS, boost::vecS, boost::directedS, Node, Arc>;

// Labels are taken in the topological order of their nodes, so none is extended in vain.
struct Label {
    int node = 0;
    double cost = 0;
    Levels levels{};
    bool operator<(const Label& other) const {
        return node != other.node ? node < other.node : cost < other.cost;
    }
    bool operator==(const Label& other) const {
        return node == other.node && cost == other.cost && levels == other.levels;
    }
};

bool extend(const Graph& graph, Label& after, const Label& before, Graph::edge_descriptor edge) {
    const Arc& arc = graph[edge];
    const Node& head = graph[target(edge, graph)];
    const bool is_last = head.number + 1 == static_cast<int>(num_vertices(graph));
    after.node = head.number, after.cost = before.cost + arc.cost;
    for (int r = 0; r < resources; r++) {
        if (arc.resets[r] && before.levels[r] < least[r]) return false;
        double level = std::max((arc.resets[r] ? 0 : before.levels[r]) + arc.use[r], head.lower[r]);
        if (level > head.upper[r] || (is_last && level < least[r])) return false;
        after.levels[r] = is_last ? 0 : level;
    }
    return arc.cost < 1e29;
}

bool dominates(const Label& ours, const Label& theirs) {
    if (ours.cost > theirs.cost) return false;
    for (int r = 0; r < resources; r++) {
        double own = ours.levels[r], other = theirs.levels[r];
        if (own > other || own < std::min(least[r], other)) return false;
    }
    return true;
}

int main() {
    int nodes, arcs, rounds;
    std::cin >> nodes >> arcs >> resources >> rounds;
    auto read = [](Levels& levels) { for (int r = 0; r < resources; r++) std::cin >> levels[r]; };
    read(least);
    Graph graph(nodes);
    for (int node = 0; node < nodes; node++) {
        graph[node].number = node;
        read(graph[node].lower), read(graph[node].upper);
    }
    for (int number = 0; number < arcs; number++) {
        int tail, head;
        Arc arc{number};
        std::cin >> tail >> head;
        read(arc.use), read(arc.resets);
        add_edge(tail, head, arc, graph);
    }
    while (rounds--) {
        std::vector<double> costs(arcs);
        for (double& cost : costs) std::cin >> cost;
        for (auto edge : boost::make_iterator_range(edges(graph))) {
            graph[edge].cost = costs[graph[edge].number];
        }
        std::vector<std::vector<Graph::edge_descriptor>> paths;
        std::vector<Label> labels;
        auto started = std::chrono::steady_clock::now();
        boost::r_c_shortest_paths(graph, get(&Node::number, graph), get(&Arc::number, graph),
                                  0, nodes - 1,
                                  paths, labels, Label{0, 0, graph[0].lower}, extend, dominates);
        std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - started;
        double best = INFINITY;
        for (const Label& label : labels) best = std::min(best, label.cost);
        std::cout.precision(17);
        std::cout << seconds.count() << ' ' << best << std::endl;
    }
}
