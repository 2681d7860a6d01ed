"""The choice of people in CP-SAT, and the changeovers, on which the need for a setter depends."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, combinations
from typing import NamedTuple, TypeAlias

from cpmodels.backends import cpsat
from cpmodels.jobshop.data.people import NOBODY, Crew, Role
from cpmodels.jobshop.models.cp import symmetry
from cpmodels.jobshop.models.cp.variables import Variables
from cpmodels.shops.models.assignment import any_of
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing.calendars import ScaledCalendar, has_room

# By calendar, a literal that is true if some work follows it.
Cases: TypeAlias = dict[ScaledCalendar | None, cpsat.Variable]


class Pick(NamedTuple):
    """If the `literal` is true, the `resource` fills the `role`."""

    role: Role
    resource: int
    literal: cpsat.Variable


class Picks:
    """Who meets each need.

    Attributes:
        changeovers: by operation that may have one, the length of its changeover.
        of: by operation, all its picks. Those of the modes' own resources come last.
    """

    def __init__(self, variables: Variables) -> None:
        shop = variables.shop
        self._variables = variables
        self._cp = variables.cp
        longest = shop.changeovers.longest()
        self.changeovers: dict[int, cpsat.Variable] = {}
        for operation, modes in enumerate(shop.modes):
            times = [longest[mode.machine] for mode in modes if shop.changeovers.on(mode.machine)]
            if times:
                self.changeovers[operation] = self._cp.new_int_var(0, max(times), "")
        # By operation and need, a literal for each party.
        self._own = [self._new_literals(operation) for operation in range(shop.size)]
        self.of = [list(self._picks(operation)) for operation in range(shop.size)]
        for picks in self.of:
            for one, other in combinations(picks, 2):
                if one.resource == other.resource and one.role.overlaps(other.role):
                    self._cp.add_bool_or([~one.literal, ~other.literal])
        self._equals: list[list[int]] = []
        may_tell_people_apart = bool(shop.constraints or shop.people.has_relays or shop.people.shared)
        if shop.people.roles and not may_tell_people_apart:
            self._break_symmetry()

    def _own_roles(self, operation: int) -> Sequence[Role]:
        people = self._variables.shop.people
        if not people.roles:
            return ()
        return people.roles[operation][0][: people.own_needs[operation]]

    def _new_has_setup(self, operation: int) -> cpsat.Variable:
        """Return a literal that is true exactly if the operation has a changeover or a setup."""
        shop = self._variables.shop
        modes = range(len(shop.modes[operation]))
        work = cpsat.total((self._variables.uses(operation, mode), shop.setup(operation, mode)) for mode in modes)
        work += self.changeovers.get(operation, 0)
        literal = self._cp.new_bool_var("")
        self._cp.add(work > 0).only_enforce_if(literal)
        self._cp.add(work == 0).only_enforce_if(~literal)
        return literal

    def _new_literals(self, operation: int) -> list[dict[int, cpsat.Variable]]:
        by_need = []
        for role in self._own_roles(operation):
            literals = {resource: self._cp.new_bool_var("") for resource in role.choices}
            if role.in_run:
                self._cp.add_exactly_one(literals.values())
            else:
                self._cp.add_exactly_one([*literals.values(), ~self._new_has_setup(operation)])
            by_need.append(literals)
        return by_need

    def _picks(self, operation: int) -> Iterator[Pick]:
        shop = self._variables.shop
        own_roles = self._own_roles(operation)
        for role, literals in zip(own_roles, self._own[operation]):
            parties_with = defaultdict(list)
            for party, literal in literals.items():
                for member in shop.people.members[party]:
                    parties_with[member].append(literal)
            for resource, parties in parties_with.items():
                yield Pick(role, resource, any_of(self._cp, parties))
        modes_with = defaultdict(list)
        for mode in range(len(shop.modes[operation])):
            for role in shop.people.roles_in(operation, mode)[len(own_roles) :]:
                modes_with[role].append(self._variables.uses(operation, mode))
        for role, modes in modes_with.items():
            yield Pick(role, role.choices[0], any_of(self._cp, modes))

    def _break_symmetry(self) -> None:
        """Of resources with the same hours and the same roles, each is picked only once the one before it has been."""
        shop = self._variables.shop
        needs_of = defaultdict[int, list[tuple[int, int]]](list)
        for operation, by_need in enumerate(self._own):
            for need, literals in enumerate(by_need):
                for resource in literals:
                    needs_of[resource].append((operation, need))
        for picks, by_need in zip(self.of, self._own):
            for pick in picks[sum(map(len, by_need)) :]:
                needs_of.pop(pick.resource, None)  # a mode asks for it by name
        equals = defaultdict(list)
        for resource, needs in needs_of.items():
            equals[shop.people.calendars[resource], tuple(needs)].append(resource)
        for (_, shared_needs), resources in equals.items():
            uses = [
                [self._own[operation][need][resource] for operation, need in shared_needs] for resource in resources
            ]
            symmetry.use_in_turn(self._cp, uses)
            self._equals.append(resources)

    def holds(self, operation: int, resource: int) -> cpsat.Variable:
        """Return a literal that is true exactly if the operation holds the resource in some role."""
        return any_of(self._cp, [pick.literal for pick in self.of[operation] if pick.resource == resource])

    def calendars(self, operation: int, mode: int, *, for_run: bool) -> Cases:
        """Return the calendars that a stage may follow in this mode, and forbid the crews that share too few hours."""
        shop = self._variables.shop
        room = shop.room(operation, mode) if for_run else 0
        uses = self._variables.uses(operation, mode)
        cases: Cases = {shop.calendars[shop.modes[operation][mode].machine]: uses}
        own = self._own[operation]
        for need, role in enumerate(shop.people.roles_in(operation, mode)):
            is_held = role.in_run if for_run else role.in_setup
            if not is_held:
                continue
            literals = own[need] if need < len(own) else {role.choices[0]: uses}
            narrower: Cases = defaultdict(lambda: self._cp.new_bool_var(""))
            for calendar, case in cases.items():
                for resource, picked in literals.items():
                    shared = shop.shared_hours(calendar, resource)
                    if has_room(shared, room):
                        self._cp.add_bool_or([~case, ~picked, narrower[shared]])
                    else:
                        self._cp.add_bool_or([~case, ~picked])
            cases = narrower
        return cases

    def crew(self, solution: cpsat.Solution, operation: int, mode: int) -> Crew:
        """Return the operation's crew in a solution, in which it has this mode."""
        own = self._own[operation]
        crew = []
        for literals in own:
            crew.append(next((resource for resource, literal in literals.items() if solution(literal)), NOBODY))
        crew += [role.choices[0] for role in self._variables.shop.people.roles_in(operation, mode)[len(own) :]]
        return tuple(crew)

    def hints(self, plan: Sequencing) -> Iterator[tuple[cpsat.Variable, int]]:
        """Yield each literal with the value that it has in the plan, once equal resources are picked in turn."""
        new_names = symmetry.renamed(self._equals, chain.from_iterable(plan.crews))
        for by_need, crew in zip(self._own, plan.crews):
            for literals, chosen in zip(by_need, crew):
                for resource, literal in literals.items():
                    yield literal, int(resource == new_names.get(chosen, chosen))
