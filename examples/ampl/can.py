"""The largest can from 600 cm² of tin. Run it with optd on the path."""

import math

import pyomo.environ as pyo

m = pyo.ConcreteModel()
m.radius = pyo.Var(bounds=(0, None), initialize=1)
m.height = pyo.Var(bounds=(0, None), initialize=1)
m.volume = pyo.Objective(expr=math.pi * m.radius**2 * m.height, sense=pyo.maximize)
m.tin = pyo.Constraint(expr=2 * math.pi * m.radius * (m.radius + m.height) <= 600)
m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

results = pyo.SolverFactory("asl:optd").solve(m)
pyo.assert_optimal_termination(results)
print(f"radius {m.radius.value:.4f}, height {m.height.value:.4f}")
print(f"another cm² of tin holds {m.dual[m.tin]:.4f} cm³")
