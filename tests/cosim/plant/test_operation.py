"""Real converters, and what a grid does on an ordinary day, on both plants and against exact solutions."""

import numpy as np
import pytest

from cosim import InputError, Plant, load_scenario
from cosim.builders.prebuilt import prebuilt_path
from tests.support.plant_cases import IDEAL_SENSORS, each_plant, needs_omc

FEEDER = {
    "sample_time": 5e-5,
    "converter": {"t_dead": 0, "R_esr": 0},
    "noise": {"process": 0, "measurement": 0, "line": 0},
    "unit": [
        {"name": "a", "control": "pi", "V_dc": 600, "R_t": 0.04, "L_t": 1.8e-3, "C_t": 3e-3, "V_ref": 380, "I_max": 70}
    ],
    "bus": [{"name": "b", "C_t": 1e-3, "V_ref": 380, "I": 20}],
    "line": [{"name": "1", "from": "a", "to": "b", "R": 0.1, "L": 5e-5, "measured": True}],
}


def event(kind, at, **keys):
    return {"kind": kind, "at": at, **keys}


def run(kind, *events, source=FEEDER, stop=0.1, builder="auto", **changes):
    """A double underscore in a key is a dot."""
    keys = {key.replace("__", "."): x for key, x in changes.items()}
    scenario = load_scenario(source, changes=IDEAL_SENSORS | {"stop": stop, "event": list(events)} | keys)
    with Plant(scenario, kind, builder=builder) as plant:
        return plant.advance(scenario.n_samples)


def between(samples, first, last):
    return samples[round(first / 5e-5) : round(last / 5e-5)]


@each_plant
@pytest.mark.parametrize("name", ["case1", "ring-380"])
def test_a_detailed_plant_with_nothing_switched_on_is_the_plain_one(kind, name):
    scenario = load_scenario(name, changes=IDEAL_SENSORS)
    with Plant(scenario, kind) as plain, Plant(scenario, kind, detailed=True) as detailed:
        (a, _), (b, _) = plain.advance(1500), detailed.advance(1500)
    assert np.allclose([a.V, a.It], [b.V, b.It], atol=1e-6, rtol=0, equal_nan=True)
    assert a.on is None and b.on[0].all()


def test_a_plain_plant_says_how_to_get_the_other_inputs():
    with Plant(load_scenario("case1")) as plant, pytest.raises(InputError, match=r"stop_1: .*detailed=True"):
        plant.set("stop_1", 1)
    with pytest.raises(InputError, match="built without what the converter of unit '1' in case1 needs"):
        Plant(load_scenario("case1", changes={"converter.duty_delay": 1}), prebuilt_path("case1", "switched"))


@each_plant
def test_a_source_sags_ripples_and_moves_and_the_controller_divides_by_it(kind):
    source = {"converter__R_source": 0.5, "converter__source_ripple": 0.03, "sensors__Vdc": True}
    samples, _ = run(kind, event("source", 0.05, unit="a", V_dc=500), **source)
    for V_dc, part in ((600, between(samples, 0.02, 0.05)), (500, between(samples, 0.07, 0.1))):
        power = 20 * (380 + 20 * (0.05 if kind == "switched" else 0.04))
        mean = (V_dc + np.sqrt(V_dc**2 - 4 * 0.5 * power)) / 2
        assert part.Vdc[0] == pytest.approx(mean + 18 * np.sin(2 * np.pi * 300 * part.time), abs=0.35)
        assert abs(part.V[0] - 380).max() < 0.03


def test_a_late_duty_acts_one_period_after_it_is_shown():
    def first_moves(**changes):
        samples, _ = run("switched", event("reference", 1e-3, unit="a", V_ref=390), stop=0.002, **changes)
        return [int(np.argmax(abs(x - x[0]) > least)) for x, least in ((samples.d[0], 0.01), (samples.It[0], 0.1))]

    assert first_moves() == [21, 21]
    assert first_moves(converter__duty_delay=1) == first_moves(mismatch=[{"unit": "a", "duty_delay": 1}]) == [21, 22]


@each_plant
def test_a_saturating_inductor_keeps_its_flux_law(kind):
    """With the upper switch shorted, the flux L_t·I_sat·atan(I_t/I_sat) is the integral of the voltage."""
    changes = {"unit__a__I_sat": 40, "unit__a__R_t": 0, "converter__R_on": 0, "sample_time": 1e-5}
    samples, _ = run(kind, event("switch_short", 0, unit="a", which="upper"), stop=2.5e-4, **changes)
    assert samples.It[0, -1] > 100
    gained = np.diff(1.8e-3 * 40 * np.arctan(samples.It[0] / 40))
    assert gained == pytest.approx(1e-5 * (600 - (samples.V[0, 1:] + samples.V[0, :-1]) / 2), rel=2e-3)


@each_plant
@pytest.mark.parametrize(("topology", "V_dc", "duty"), [("buck", 600, 0.2), ("boost", 250, 0.85)])
def test_discontinuous_conduction_gives_the_textbooks_voltage(kind, topology, V_dc, duty):
    changes = {"unit__a__control": "external", "unit__a__I_max": None, "unit__a__topology": topology}
    changes |= {"unit__a__V_dc": V_dc, "unit__a__diode": True, "unit__a__R_t": 0, "converter__R_on": 0}
    changes |= {"unit__a__C_t": 2e-5, "bus__b__C_t": 2e-5, "bus__b__I": 0, "bus__b__G": 5e-4}
    scenario = load_scenario(FEEDER, changes={key.replace("__", "."): x for key, x in changes.items()})
    with Plant(scenario, kind) as plant:
        plant.set("duty_a", duty)
        samples, _ = plant.advance(8000)
    K = 2 * 1.8e-3 * 20e3 * 5e-4
    ratio = (
        2 / (1 + np.sqrt(1 + 4 * K / duty**2)) if topology == "buck" else (1 + np.sqrt(1 + 4 * (1 - duty) ** 2 / K)) / 2
    )
    assert samples.V[1, -1] == pytest.approx(V_dc * ratio, rel=1e-3)


@each_plant
def test_a_diode_blocks_where_its_controller_would_take_current(kind):
    samples, _ = run(kind, source="ring-380", stop=0.01, unit__battery__diode=True, unit__battery__V_ref=350)
    assert samples.It[1].min() > -1e-6
    assert samples.It[1].max() < 0.1
    assert np.ptp(samples.V, axis=1).max() < 0.01


def test_a_diode_under_a_sampled_current_loop_needs_some_load():
    assert run("switched", stop=0.001, unit__a__diode=True, bus__b__I=1.5)[0].V[0] == pytest.approx(380, abs=0.01)
    with pytest.raises(InputError, match=r"'a'.* its voltage rises to .*; add load"):
        run("switched", unit__a__diode=True, bus__b__I=0.1)


@each_plant
def test_a_stopped_converter_carries_nothing_and_starts_from_zero(kind):
    light = {"bus__hall__P": 0, "bus__office__P": 0}
    samples, _ = run(kind, event("stop", 0.01, unit="mains", until=0.03), source="ring-380", stop=0.12, **light)
    off = between(samples, 0.01005, 0.03005)
    assert samples.on[0].sum() == len(samples) - len(off)
    assert not off.on[0].any() and not off.d[0].any() and samples.on[1].all()
    assert abs(off.It[0, 10:]).max() < 1e-3
    # Without its integrator, the voltage loop asks only for Kp_v·e_v at first, and the droop takes from that.
    asked = 3.69 * (380 - off.V[0, -1]) / (1 + 3.69 * 0.3)
    assert between(samples, 0.03, 0.0306).It[0].max() == pytest.approx(asked, rel=0.1)
    assert samples.V[:, -1] == pytest.approx(samples.V[:, 0], abs=0.05)


@each_plant
def test_the_papers_integrator_is_held_at_zero(kind):
    samples, _ = run(kind, event("stop", 0.001, unit="1"), source="case1", stop=0.003, noise__measurement=0)
    assert samples.v[0, 0] > 10
    assert abs(samples.v[0, -1]) < 1e-6


@each_plant
def test_a_start_from_zero_charges_at_the_current_limit(kind):
    samples, _ = run(kind, event("stop", 0, unit="a", until=0.01), stop=0.12)
    assert not between(samples, 0, 0.01).V.any()
    rising = between(samples, 0.02, 0.03)
    assert np.diff(rising.V[0]).mean() / 5e-5 == pytest.approx((70 - 20) / 4e-3, rel=0.01)
    assert samples.V[0, -1] == pytest.approx(380, abs=0.1)


@each_plant
def test_a_stopped_boost_holds_the_grid_at_its_source_unless_that_is_off_too(kind):
    stops = [event("stop", 0, unit=name) for name in ("mains", "battery")]
    light = {"source": "ring-380", "stop": 0.005, "unit__*__P": 0, "bus__*__P": 100}
    assert pytest.approx(200, abs=0.2) == run(kind, *stops, **light)[0].V
    assert abs(run(kind, *stops, event("source", 0, unit="battery", V_dc=0), **light)[0].V).max() < 1e-6


@each_plant
def test_a_precharge_follows_its_time_constant(kind):
    precharge = event("disconnect", 0, line="1", until=0.01, R_precharge=19.9, precharge_time=0.08)
    samples, truth = run(kind, precharge, bus__b__I=0, unit__a__C_t=0.1)
    charging = between(samples, 0.01, 0.09)
    assert charging.V[1] == pytest.approx(380 * -np.expm1(-(charging.time - 0.01) / 0.02), abs=0.38)
    assert np.array_equal(samples.trip[0], samples.time < 0.09001)
    assert samples.V[1, -1] == pytest.approx(380, abs=0.1)
    assert abs(truth.fI).max() < 1e-6


@each_plant
def test_a_tie_that_is_normally_open_starts_settled(kind):
    samples, _ = run(kind, event("disconnect", 0, line="4"), source="ring-380", stop=0.01)
    assert samples.trip[3].all() and not samples.trip[:3].any()
    assert abs(samples.Ia[3]).max() < 1e-9
    assert np.ptp(samples.V, axis=1).max() < 0.01


@each_plant
def test_a_load_steps_in_amperes_or_siemens(kind):
    samples, _ = run(kind, event("load", 0.001, unit="b", I=5), event("load", 0.05, unit="b", G=0.1), stop=0.12)
    assert samples.Ib[0, 999] == pytest.approx(5, abs=0.02)
    assert samples.Ib[0, -1] == pytest.approx(5 + 0.1 * samples.V[1, -1], abs=0.02)


@each_plant
def test_an_arc_drops_its_voltage_with_noise_and_stays_out_once_its_current_has_ended(kind):
    pause = event("load", 0.1, unit="b", I=0, until=0.15)
    samples, _ = run(kind, event("arc", 0.005, line="1", gap=0.005), pause, stop=0.2)
    burning = between(samples, 0.05, 0.1)
    drop = burning.V[0] - burning.V[1] - 0.1 * burning.Ia[0]
    assert drop.mean() == pytest.approx((20 + 534 * 0.005) * 20**0.12, rel=0.01)
    assert 0.01 < drop.std() / drop.mean() < 0.05
    assert abs(between(samples, 0.12, 0.2).Ia).max() < 1e-6
    assert samples.V[1, -1] < 1


@each_plant
def test_a_stuck_breaker_ignores_the_operator(kind):
    opening = event("disconnect", 0.002, line="1", until=0.004, R_precharge=10, precharge_time=0.002)
    samples, _ = run(kind, event("breaker_stuck", 0, line="1"), opening, stop=0.01)
    assert not samples.trip.any()
    assert samples.Ia[0] == pytest.approx(20, abs=0.3)


@pytest.mark.parametrize("blocked", [False, True])
def test_the_averaged_boost_clamps_its_bus_as_the_switched_one_does(blocked):
    events = [event("short", 1e-3, line="2", R_f=0.002, position=0.8)]
    events += [event("switch_open", 1.2e-3, unit="battery", which="both")] * blocked
    changes = {"source": "ring-380", "stop": 0.004, "sample_time": 1e-5, "converter__R_esr": 0, "converter__R_on": 0}
    (averaged, _), (switched, _) = (run(kind, *events, **changes) for kind in ("averaged", "switched"))
    assert -1e-6 < min(averaged.V[1].min(), switched.V[1].min()) < 1
    assert averaged.Ib[1] @ averaged.Ib[1] == pytest.approx(switched.Ib[1] @ switched.Ib[1], rel=0.01)


def test_a_boost_that_feeds_a_short_at_full_duty_is_sampled_with_its_upper_switch_closed():
    short = event("bus_short", 1e-3, unit="battery", R_f=0.005)
    samples, _ = run("switched", short, source="ring-380", converter__t_dead=0)
    into_short = samples.It[1, -1] + samples.Ib[1, -1] - samples.Ia[2, -1]
    assert samples.V[1, -1] == pytest.approx(0.005 * into_short, rel=0.01)


def test_chunks_never_change_a_bit_of_a_day():
    scenario = load_scenario("day-380")
    with Plant(scenario) as whole, Plant(scenario) as pieces:
        rows = whole.advance_rows(3000), np.hstack([pieces.advance_rows(n) for n in (1, 7, 1992, 1000)])
    assert np.array_equal(*rows, equal_nan=True)


@needs_omc
@each_plant
def test_both_builders_give_the_same_hardware(kind):
    changes = {"converter__duty_delay": 1, "converter__I_sat": 60, "converter__R_source": 0.3, "converter__diode": True}
    changes |= {"converter__V_f": 1, "converter__source_ripple": 0.02, "sensors__V_bandwidth": 5e3}
    changes |= {"sensors__It_bandwidth": 2e4, "sensors__feedback": True, "sensors__Vdc": True}
    events = (
        event("stop", 0.002, unit="a", until=0.003),
        event("disconnect", 0.004, line="1", until=0.0045, R_precharge=2, precharge_time=0.001),
        event("arc", 0.008, line="1", gap=0.001),
        event("switch_short", 0.014, unit="a", which="upper"),
    )
    ours, theirs = (run(kind, *events, stop=0.0145, builder=x, **changes)[0] for x in ("embedded", "openmodelica"))
    for field in ("V", "It", "d", "Vdc", "Ia", "trip", "on"):
        assert getattr(theirs, field) == pytest.approx(getattr(ours, field), abs=0.01, nan_ok=True), field
