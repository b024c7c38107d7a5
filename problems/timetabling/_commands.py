def check_file(*a): return None
report_file=check_file
