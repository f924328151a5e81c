"""Mixed-integer programs: the linear form, its presolve and scaling, and the two solvers that take it."""
