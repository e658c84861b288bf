"""What each pin of a user's encoder is joined to, and the names of the nodes inside it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from ...design.circuit import Circuit
from ...design.own import FIRE, PIN_ROLES
from ...spice.models.contents import Contents
from ...spice.models.library import Entry
from ...spice.models.part import Part
from ...spice.netlist import ENCODER
from ...support.errors import DesignError
from ..staging.chosen import whole_of
from ..staging.pin_order import meant_by, pin_map

KEY = "circuit.encoder.model"
# The bench's net for each role.
NETS = {"in": "in_pin", FIRE: FIRE, "held": "held", "init": "init", "mid": "mid_pin"}
INSIDE = f"x{ENCODER}.xmodel."
_SPELLINGS = {"in": r"[vi]?_?in(put)?", FIRE: r"n?(fire|spike)_?[nb]?", "held": r"held"}
_SPELLINGS |= {"init": "init"}
# Of a flat netlist, whose every node would take too much memory.
_MOST_SAVED = 24


@dataclass(frozen=True)
class Wiring:
    subcircuit: Entry
    part: Part
    # For each of its pins: a role, a source's name, gnd, mid, nc or a voltage.
    roles: tuple[str | float, ...]

    @classmethod
    def of(cls, circuit: Circuit) -> Wiring:
        own = circuit.encoder
        assert own.model
        (subcircuit, part), model = whole_of(own.model, circuit.pdk), own.model
        if model.pins is None:
            guesses = [name if name in own.sources else _meant(name) for name in subcircuit.pins]
            if None in guesses:
                raise DesignError(
                    f"{KEY}.pins: this key is needed. {subcircuit.name} has the pins "
                    f"{' '.join(subcircuit.pins)}; say for each which it is of "
                    f"{', '.join(PIN_ROLES)}, gnd, mid, nc, a voltage, or a name in `sources`."
                )
            model = model.model_copy(update={"pins": tuple(guesses)})
        ours = (*PIN_ROLES, *own.sources)
        roles = pin_map(ours, model, subcircuit, KEY, optional=("held", "init"))
        for role in (role for role in (FIRE, "held") if roles.count(role) > 1):
            raise DesignError(f"{KEY}: `pins` has {role} twice, which would join two outputs.")
        return cls(subcircuit, part, tuple(roles))

    def __str__(self) -> str:
        pairs = zip(self.subcircuit.pins, self.roles, strict=True)
        return ", ".join(f"{pin} as {role}" for pin, role in pairs)

    @property
    def advice(self) -> str:
        return f"Check the order of `pins`: those of {self.subcircuit.name} were wired {self}."

    def doubt(self) -> str | None:
        """Describe a likely swap, if two pins each have the name of what the other is wired as."""
        pairs = [
            (_meant(pin), role) for pin, role in zip(self.subcircuit.pins, self.roles, strict=True)
        ]
        wrong = [(meant, role) for meant, role in pairs if meant and meant != role]
        wrong = [pair for pair in wrong if not {*pair} <= {"v-", "gnd"}]
        # One pin may be tied off on purpose, but not while another takes its place.
        if any(meant in self.roles and (meant, meant) not in pairs for meant, _ in wrong):
            return f"The names of the pins give another order. {self.advice}"
        return None

    @cached_property
    def contents(self) -> Contents:
        return Contents(self.part.cards)

    @property
    def top_nodes(self) -> list[str]:
        nodes = [*self.subcircuit.pins, *self.contents.nodes(self.subcircuit.name)]
        plain = (node for node in nodes if node not in self.part.shared[".global"])
        return [node for node in dict.fromkeys(plain) if re.fullmatch(r"[\w+#-]+", node)][
            :_MOST_SAVED
        ]

    @property
    def is_behavioural(self) -> bool:
        """Whether it has sources of its own, whose power comes from no supply."""
        devices = self.contents.devices(self.subcircuit.name)
        return any(device.card.keyword in "abefgh" for device in devices)


def _meant(name: str) -> str | None:
    own = (role for role, spelling in _SPELLINGS.items() if re.fullmatch(spelling, name))
    return next(own, None) or meant_by(name, ("v+", "v-")) or ("gnd" if name == "gnd" else None)
