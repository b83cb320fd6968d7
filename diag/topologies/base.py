"""What the plant and the diagnosis need to know of a converter's circuit."""

from typing import NamedTuple


class Topology(NamedTuple):
    """A half bridge and an inductor between the source V_dc and the bus V.

    The bridge switches between 0 and the *rail*, and drives the inductor against the *back* voltage. With the upper
    switch's share d of the time, and J = direction·I_t the current that leaves the bridge:

        L_t·dJ/dt + R·J = d·rail − back
        rail = rail_dc·V_dc + rail_bus·V
        back = back_dc·V_dc + back_bus·V
        I_in = (back_bus − d·rail_bus)·J        the current into the bus

    Attributes
    ----------
    direction : +1 if a positive I_t leaves the bridge, −1 if it enters it
    """

    name: str
    rail_dc: float
    rail_bus: float
    back_dc: float
    back_bus: float
    direction: float

    def rail(self, V_dc: float, V: float) -> float:
        """The voltage that the bridge switches (V)."""
        return self.rail_dc * V_dc + self.rail_bus * V

    def back(self, V_dc: float, V: float) -> float:
        """The voltage at the inductor's far end (V)."""
        return self.back_dc * V_dc + self.back_bus * V

    def bus_share(self, duty: float) -> float:
        """I_in/I_t at this duty."""
        return self.direction * (self.back_bus - duty * self.rail_bus)

    def ideal_duty(self, V_dc: float, V: float) -> float:
        """The steady duty without losses."""
        return self.back(V_dc, V) / self.rail(V_dc, V)
