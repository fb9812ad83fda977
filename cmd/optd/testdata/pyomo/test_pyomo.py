"""Pyomo solves models with known answers through optd. TestPyomo in Go runs this."""

import contextlib
import io
import math
import unittest

import pyomo.environ as pyo
from pyomo import dae
from pyomo.opt import TerminationCondition


def model(x=1, y=1):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=x), pyo.Var(initialize=y)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def rosenbrock():
    m = model(-1.2, 1)
    m.f = pyo.Objective(expr=100 * (m.y - m.x**2)**2 + (1 - m.x)**2)
    return m


def solve(m, **keywords):
    return pyo.SolverFactory("asl:optd").solve(m, **keywords).solver


class Answers(unittest.TestCase):
    def check(self, m, values, duals, tolerance=1e-8, **keywords):
        outcome = solve(m, **keywords)
        self.assertEqual(outcome.termination_condition, TerminationCondition.optimal, outcome.message)
        for part, want in values:
            self.assertAlmostEqual(pyo.value(part), want, delta=tolerance, msg=part.name)
        for row, want in duals:
            self.assertAlmostEqual(m.dual[row], want, delta=tolerance, msg=row.name)
        return outcome

    def test_the_solver_is_found(self):
        self.assertTrue(pyo.SolverFactory("asl:optd").available())

    def test_a_maximum(self):
        m = model()
        m.f = pyo.Objective(expr=m.x * m.y, sense=pyo.maximize)
        m.budget = pyo.Constraint(expr=m.x + 2 * m.y <= 8)
        m.slack = pyo.Constraint(expr=m.x >= 0)
        self.check(m, [(m.x, 4), (m.y, 2), (m.f, 8)], [(m.budget, 2), (m.slack, 0)])

    def test_each_side_of_a_range_in_each_sense(self):
        for low, high, x, y, dual in [(1, 3, 2, 1, -2), (7, 9, 4, 3, 2), (4, 6, 3, 2, 0)]:
            for sense in pyo.minimize, pyo.maximize:
                m = model()
                m.f = pyo.Objective(expr=int(sense) * ((m.x - 3)**2 + (m.y - 2)**2), sense=sense)
                m.range = pyo.Constraint(expr=(low, m.x + m.y, high))
                self.check(m, [(m.x, x), (m.y, y)], [(m.range, int(sense) * dual)])

    def test_rows_that_become_bounds(self):
        m = model()
        m.f = pyo.Objective(expr=(m.x - 3)**2 + (m.y - 2)**2)
        m.cap = pyo.Constraint(expr=(-10, -4 * m.x, 0))
        m.pin = pyo.Constraint(expr=2 * m.y == 8)
        self.check(m, [(m.x, 2.5), (m.y, 4)], [(m.cap, 0.25), (m.pin, 2)])

    def test_a_named_expression(self):
        m = model(0.5, 0)
        m.square = pyo.Expression(expr=m.x**2 + m.y**2)
        m.f = pyo.Objective(expr=m.square - 4 * m.x - 4 * m.y)
        m.disc = pyo.Constraint(expr=m.square <= 2)
        self.check(m, [(m.x, 1), (m.y, 1), (m.f, -6)], [(m.disc, -1)], symbolic_solver_labels=True)

    def test_branches_and_kinks(self):
        m = model(3, 3)
        branch = pyo.Expr_if(m.y >= 0, (m.y - 2)**2, 4 - m.y)
        m.f = pyo.Objective(expr=abs(m.x - 1) + m.x**2 / 4 + branch)
        self.check(m, [(m.x, 1), (m.y, 2)], [])

    def test_a_collocated_control_problem(self):
        """The least of the integral of x² + u², with x' = u and x(0) = a, is a² tanh 1."""
        m = pyo.ConcreteModel()
        m.t = dae.ContinuousSet(bounds=(0, 1))
        m.x, m.u, m.cost = pyo.Var(m.t), pyo.Var(m.t), pyo.Var(m.t)
        m.dx, m.dcost = dae.DerivativeVar(m.x), dae.DerivativeVar(m.cost)
        m.motion = pyo.Constraint(m.t, rule=lambda m, t: m.dx[t] == m.u[t])
        m.spending = pyo.Constraint(m.t, rule=lambda m, t: m.dcost[t] == m.x[t]**2 + m.u[t]**2)
        m.first = pyo.Constraint(expr=m.x[0] == 1)
        m.cost[0].fix(0)
        m.f = pyo.Objective(expr=m.cost[1])
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=50, ncp=3)
        values = [(m.f, math.tanh(1)), (m.x[0.5], math.cosh(0.5) / math.cosh(1)), (m.u[1], 0)]
        self.check(m, values, [(m.first, 2 * math.tanh(1))], 1e-6, symbolic_solver_labels=True)

    def test_a_plugin_as_the_method(self):
        m = rosenbrock()
        m.cap = pyo.Constraint(expr=m.x <= 0.5)
        outcome = self.check(m, [(m.x, 0.5), (m.y, 0.25)], [(m.cap, -1)], 1e-6,
                             options={"method": "bb", "step": "short"})
        self.assertIn("iterations of bb", outcome.message)


class Failures(unittest.TestCase):
    def check(self, m, condition, code, words, **keywords):
        outcome = solve(m, load_solutions=False, **keywords)
        self.assertEqual((outcome.termination_condition, outcome.id), (condition, code))
        self.assertIn(words, outcome.message)

    def test_an_infeasible_model_names_its_rows(self):
        m = model()
        m.f = pyo.Objective(expr=m.x)
        m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1)
        m.far = pyo.Constraint(expr=m.x + m.y >= 3)
        self.check(m, TerminationCondition.infeasible, 200, "disc and far conflict",
                   symbolic_solver_labels=True)

    def test_an_unbounded_model(self):
        m = model()
        m.f = pyo.Objective(expr=m.x + m.y**2)
        self.check(m, TerminationCondition.unbounded, 300, "unbounded")

    def test_a_limit(self):
        m = rosenbrock()
        self.check(m, TerminationCondition.maxIterations, 400, "cap of 2", options={"max_iter": 2})

    def test_integers_are_not_relaxed(self):
        m = rosenbrock()
        m.x.domain = pyo.Integers
        self.check(m, TerminationCondition.internalSolverError, 510, "1 integer variable")

    def test_special_ordered_sets_are_not_dropped(self):
        m = pyo.ConcreteModel()
        m.z = pyo.Var([1, 2], bounds=(0, 1))
        m.f = pyo.Objective(expr=-m.z[1] - m.z[2])
        m.one = pyo.SOSConstraint(var=m.z, sos=1)
        self.check(m, TerminationCondition.internalSolverError, 510, "special ordered set")

    def test_a_key_of_another_solver(self):
        self.check(rosenbrock(), TerminationCondition.internalSolverError, 510, "did you mean timeout",
                   options={"max_cpu_time": 5})

    def test_tee_shows_the_iterations(self):
        with contextlib.redirect_stdout(io.StringIO()) as shown:
            solve(rosenbrock(), tee=True)
        self.assertRegex(shown.getvalue(), r"iteration +objective .*\n +0 +2\.42")


if __name__ == "__main__":
    unittest.main()
