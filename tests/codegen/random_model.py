"""Random small models, each with its own element-by-element meaning.

Every piece is made as TABLO text together with a plain Python function of the indices, so the
expected answers owe nothing to the parser, the passes or the runtime.
"""

import itertools
import math
import operator
import random
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orani_lang.formats.header import Header

COMPARISONS = {">": operator.gt, "le": operator.le, "<>": operator.ne, "=": operator.eq}
ZERO_BY_ZERO, NONZERO_BY_ZERO = 0.25, -2.0


class Piece(NamedTuple):
    text: str
    at: Callable  # from {index: label} to a value


class RandomModel:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.lines = ["File data;"]
        self.headers = []
        self.shapes = {}
        self.values = {}
        self.formulas, self.equations, self.updates = [], [], []
        self._indices = (f"i{n}" for n in itertools.count())
        self._declare_sets()
        self._declare_data()
        for number in range(6):
            self._add_formula(f"F{number}")
        self._add_equations()
        self.text = "\n".join(self.lines)

    def _declare_sets(self):
        pick = self.random
        a, b = ([f"{stem}{n}" for n in range(pick.randint(3, 7))] for stem in "ab")
        self.sets = {"A": a, "B": b, "SA": pick.sample(a, pick.randint(1, len(a)))}
        self.sets["RA"] = [label for label in a if label not in self.sets["SA"]]
        self.within = {"A": ["A", "SA", "RA"], "B": ["B"], "SA": ["SA"]}
        self.mapping = {label: pick.choice(b) for label in a}
        self.lines += [f"Set {name} ({','.join(self.sets[name])});" for name in ("A", "B", "SA")]
        self.lines += ["Subset SA is subset of A;", "Set RA = A - SA;", "Mapping M from A to B;"]
        self.lines += [f'Formula M("{key}") = "{value}";' for key, value in self.mapping.items()]

    def _declare(self, keyword, name, shape):
        self.shapes[name] = shape
        self.values[name] = dict.fromkeys(self.keys(shape), 0.0)
        scope = self._scope(shape)
        self.lines.append(f"{keyword} {_quantifiers(scope)} {_applied(name, scope)};")

    def _declare_data(self):
        for name, shape in (("D0", ("A",)), ("D1", ("A", "B")), ("D2", ("B", "A", "A"))):
            self._declare("Coefficient", name, shape)
            # Quarters are exact in single precision, and zeros exercise the guards.
            read = {key: self.random.choice([0, 0, 1, 2, 3, 5, -3]) / 4 for key in self.keys(shape)}
            self.values[name] = read
            array = np.reshape(list(read.values()), [len(self.sets[s]) for s in shape], order="F")
            self.headers.append(Header(name, array))
            self.lines.append(f'Read {name} from file data header "{name}";')
        self.coefficients = ["D0", "D1", "D2"]
        self.lines.append(f"Zerodivide default {ZERO_BY_ZERO};")
        self.lines.append(f"Zerodivide (nonzero_by_zero) default {NONZERO_BY_ZERO};")

    def keys(self, shape):
        """With the first index running fastest."""
        return [key[::-1] for key in itertools.product(*(self.sets[s] for s in shape[::-1]))]

    def _scope(self, shape):
        return {next(self._indices): members for members in shape}

    def _shape(self, fewest=0):
        return tuple(
            self.random.choices(["A", "B", "SA"], [3, 3, 1], k=self.random.randint(fewest, 3))
        )

    def _bindings(self, scope):
        return (dict(zip(scope, key, strict=True)) for key in self.keys(tuple(scope.values())))

    def _argument(self, members, scope):
        options = [
            Piece(i, lambda at, i=i: at[i]) for i in scope if scope[i] in self.within[members]
        ]
        if members == "B":
            options += [
                Piece(f"M({i})", lambda at, i=i: self.mapping[at[i]])
                for i in scope
                if scope[i] != "B"
            ]
        label = self.random.choice(self.sets[members])
        return self.random.choice([*options * 4, Piece(f'"{label}"', lambda at: label)])

    def _key(self, name, scope):
        arguments = [self._argument(members, scope) for members in self.shapes[name]]
        text = _applied(name, [argument.text for argument in arguments])
        return Piece(text, lambda at: tuple(argument.at(at) for argument in arguments))

    def _reference(self, name, scope):
        key = self._key(name, scope)
        return Piece(key.text, lambda at: self.values[name][key.at(at)])

    def _condition(self, scope, depth):
        pick = self.random
        kind = pick.choice(
            ["data", "data", "index", "in", "nested", "and", "or", "not"][: 4 + 4 * (depth > 0)]
        )
        of_a = [index for index in scope if scope[index] != "B"]
        if kind == "index" and of_a:
            index, other = pick.choice(of_a), self._argument("B", scope)
            return Piece(
                f"M({index}) <> {other.text}", lambda at: self.mapping[at[index]] != other.at(at)
            )
        if kind == "in" and of_a:
            index = pick.choice(of_a)
            return Piece(f"{index} in SA", lambda at: at[index] in self.sets["SA"])
        if kind in ("and", "or", "not", "nested"):
            a, b = self._condition(scope, depth - 1), self._condition(scope, depth - 1)
            return {
                "and": Piece(f"({a.text}) and ({b.text})", lambda at: a.at(at) and b.at(at)),
                "or": Piece(f"[{a.text}] or [{b.text}]", lambda at: a.at(at) or b.at(at)),
                "not": Piece(f"not ({a.text})", lambda at: not a.at(at)),
                "nested": Piece(
                    f"IF({a.text}, 2) > IF({b.text}, 3)", lambda at: a.at(at) and not b.at(at)
                ),
            }[kind]
        # Data keep their signs and zeros along the path, so rounding cannot flip the test.
        word, data = pick.choice(list(COMPARISONS)), self._reference(f"D{pick.randrange(3)}", scope)
        return Piece(f"{data.text} {word} 0", lambda at: COMPARISONS[word](data.at(at), 0))

    def _range(self, scope, depth):
        """A sum's head, the scope inside it, and the bindings that pass its condition."""
        inner = self._scope([self.random.choice(["A", "B", "SA", "RA"])])
        ((index, members),) = inner.items()
        test = self._condition(scope | inner, depth) if self.random.random() < 0.4 else None

        def passing(at):
            bindings = (at | {index: label} for label in self.sets[members])
            return [binding for binding in bindings if not test or test.at(binding)]

        return f"{index},{members}" + (f": {test.text}" if test else ""), scope | inner, passing

    def _number(self, scope, depth):
        pick = self.random
        kinds = ["reference", "reference", "number", "position"]
        kind = pick.choice(
            kinds if depth == 0 else ["+", "-", "*", "/", "if", "log", "max", "sum", "prod"]
        )
        if kind == "number":
            number = pick.choice([0.5, 1.0, 2.0])
            return Piece(str(number), lambda at: number)
        if kind == "position" and scope:
            index = pick.choice(list(scope))
            whole = "B" if scope[index] == "B" else "A"
            return Piece(f"$POS({index},{whole})", lambda at: self.sets[whole].index(at[index]) + 1)
        if depth == 0:
            return self._reference(pick.choice(self.coefficients), scope)
        if kind in ("sum", "prod"):
            head, inner, passing = self._range(scope, 0)
            body = self._number(inner, depth - 1 if kind == "sum" else 0)
            if kind == "sum":
                return Piece(
                    f"sum{{{head}, {body.text}}}", lambda at: sum(map(body.at, passing(at)))
                )
            return Piece(
                f"prod{{{head}, MIN(1.5, ABS({body.text}))}}",
                lambda at: math.prod(min(1.5, abs(body.at(b))) for b in passing(at)),
            )
        a, b = self._number(scope, depth - 1), self._number(scope, depth - 1)
        data, other = (self._reference(f"D{pick.randrange(3)}", scope) for _ in "12")
        test = self._condition(scope, depth - 1)
        return {
            "+": Piece(f"({a.text} + {b.text})", lambda at: a.at(at) + b.at(at)),
            "-": Piece(f"[-{a.text} - {b.text}]", lambda at: -a.at(at) - b.at(at)),
            "*": Piece(f"({a.text}*{b.text})", lambda at: a.at(at) * b.at(at)),
            "/": Piece(
                f"({other.text}/{data.text})", lambda at: _divide(other.at(at), data.at(at))
            ),
            "if": Piece(f"IF({test.text}, {a.text})", lambda at: a.at(at) if test.at(at) else 0.0),
            "log": Piece(
                f"IF({data.text} > 0, LOGE({data.text}))",
                lambda at: math.log(data.at(at)) if data.at(at) > 0 else 0.0,
            ),
            "max": Piece(f"MAX({a.text}, {b.text}, 0.5)", lambda at: max(a.at(at), b.at(at), 0.5)),
        }[kind]

    def _add_formula(self, name):
        """A whole assignment, then one that overwrites part of it."""
        shape = self._shape()
        self._declare("Coefficient", name, shape)
        for is_partial in (False, True):
            scope = self._scope(
                [self.random.choice(self.within[s]) if is_partial else s for s in shape]
            )
            shuffled = dict(self.random.sample(list(scope.items()), len(scope)))
            test = self._condition(scope, 1) if is_partial and scope else None
            value = self._number(scope, self.random.randint(1, 3))
            head = _quantifiers(shuffled)
            head = f"{head[:-1]}: {test.text})" if test else head
            self.lines.append(f"Formula {head} {_applied(name, scope)} = {value.text};")
            self.formulas.append((name, scope, test, value))
        self.coefficients.append(name)

    def _linear(self, scope, depth):
        """Its value is {(variable, key): coefficient}, and their sizes add up to less than 1."""
        pick = self.random
        kind = pick.choice(["scaled", "sum", "if", "-"]) if depth else "variable"
        if kind == "variable":
            name = pick.choice(self.endogenous * 2 + self.exogenous)
            key = self._key(name, scope)
            return Piece(f"0.8*{key.text}", lambda at: {(name, key.at(at)): 0.8})
        if kind == "sum":
            head, inner, passing = self._range(scope, 0)
            body = self._linear(inner, depth - 1)
            return Piece(
                f"sum({head}, {body.text})/7",
                lambda at: _mix((1 / 7, body.at(b)) for b in passing(at)),
            )
        a = self._linear(scope, depth - 1)
        if kind == "if":
            test = self._condition(scope, 1)
            return Piece(f"IF({test.text}, {a.text})", lambda at: a.at(at) if test.at(at) else {})
        if kind == "-":
            b = self._linear(scope, depth - 1)
            text = f"0.5*[{a.text} - ({b.text})]"
            return Piece(text, lambda at: _mix([(0.5, a.at(at)), (-0.5, b.at(at))]))
        c = self._reference(pick.choice(self.coefficients), scope)
        return Piece(
            f"({a.text})*{c.text}/(1 + ABS({c.text}))",
            lambda at: _mix([(c.at(at) / (1 + abs(c.at(at))), a.at(at))]),
        )

    def _add_equations(self):
        self.endogenous, self.exogenous = [f"x{n}" for n in range(7)], ["e0", "e1"]
        for name in self.endogenous + self.exogenous:
            self._declare(
                "Variable", name, ("A", "B", "A") if name in ("x0", "x1") else self._shape()
            )
        for name in self.endogenous:
            scope = self._scope(self.shapes[name])
            a, b, push = self._linear(scope, 3), self._linear(scope, 2), self._key("e0", scope)
            left = f"2*{_applied(name, scope)} - ({a.text})"
            self.lines.append(
                f"Equation E_{name} {_quantifiers(scope)} {left} = {b.text} + {push.text};"
            )
            self.equations.append((name, scope, a, b, push))
        for name in ("D1", "D2"):
            scope = self._scope(self.shapes[name])
            factors = [(v, self._key(v, scope)) for v in self.random.sample(self.endogenous, 2)]
            right = "*".join(key.text for _, key in factors)
            self.lines.append(f"Update {_quantifiers(scope)} {_applied(name, scope)} = {right};")
            self.updates.append((name, scope, factors))
        self.shocks = {
            (name, key): self.random.randint(-8, 8)
            for name in self.exogenous
            for key in self.keys(self.shapes[name])
        }

    def commands(self):
        lines = [f"exogenous {' '.join(self.exogenous)}; rest endogenous;"]
        for name in self.exogenous:
            listed = " ".join(
                str(size) for (owner, _), size in self.shocks.items() if owner == name
            )
            lines.append(f"shock {name} = {listed};")
        return "\n".join(lines)

    def evaluate_formulas(self):
        for name, scope, test, value in self.formulas:
            for at in self._bindings(scope):
                if not test or test.at(at):
                    self.values[name][tuple(at.values())] = value.at(at)

    def euler(self, steps):
        """Each variable's cumulative percentage changes."""
        unknowns = [(name, key) for name in self.endogenous for key in self.keys(self.shapes[name])]
        column = {component: number for number, component in enumerate(unknowns)}
        levels = dict.fromkeys([*unknowns, *self.shocks], 1.0)
        for _ in range(steps):
            self.evaluate_formulas()
            changes = {part: size / steps / levels[part] for part, size in self.shocks.items()}
            matrix, rhs = 2 * np.eye(len(unknowns)), np.zeros(len(unknowns))
            for name, scope, a, b, push in self.equations:
                for at in self._bindings(scope):
                    row = column[name, tuple(at.values())]
                    terms = _mix([(1, a.at(at)), (1, b.at(at)), (1, {("e0", push.at(at)): 1})])
                    for component, coefficient in terms.items():
                        if component in column:
                            matrix[row, column[component]] -= coefficient
                        else:
                            rhs[row] += coefficient * changes[component]
            changes |= dict(zip(unknowns, np.linalg.solve(matrix, rhs), strict=True))
            for name, scope, factors in self.updates:
                for at in self._bindings(scope):
                    growth = sum(changes[variable, key.at(at)] for variable, key in factors)
                    self.values[name][tuple(at.values())] *= 1 + growth / 100
            levels = {part: level * (1 + changes[part] / 100) for part, level in levels.items()}
        self.evaluate_formulas()
        return {
            name: [100 * (levels[name, key] - 1) for key in self.keys(self.shapes[name])]
            for name in self.endogenous
        }


def _quantifiers(scope):
    return "".join(f"(all,{index},{members})" for index, members in scope.items())


def _applied(name, arguments):
    return f"{name}({','.join(arguments)})" if arguments else name


def _divide(top, bottom):
    return top / bottom if bottom else NONZERO_BY_ZERO if top else ZERO_BY_ZERO


def _mix(weighted):
    total = defaultdict(float)
    for weight, terms in weighted:
        for component, coefficient in terms.items():
            total[component] += weight * coefficient
    return total
