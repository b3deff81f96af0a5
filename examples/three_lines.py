"""A and D in SciPy, and the solver in three lines."""

import numpy as np

import hcurl_emin
from hcurl_emin.problems.model import model_problem

problem = model_problem(mesh="tet", n=20)
A, D, b = problem.A, problem.D, np.ones(problem.A.shape[0])

ml = hcurl_emin.emin_solver(A, D)
x = ml.solve(b, rtol=1e-8)
print(ml)

print(f"Relative residual: {np.linalg.norm(b - A @ x) / np.linalg.norm(b):.1e}")
