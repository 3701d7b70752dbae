"""What Penn and Hennessy found, at the default resolution and through the public API.

docs/verification.md lists each test's docstring, the claim, beside what the test passes to `found`.
Unless a claim says otherwise, χ = 0.5, G = 7e-4, D = 0.1, τ = 12 and ε = 0.
"""

from functools import cache

import baseline
import numpy as np
import pytest
from paper import BEAD, DOSE, STIFFNESSES

import fegel

DURATIONS = (6, 12, 18, 24)
SWEPT = (7e-5, 1.5e-4, 2.2e-4, 3e-4, 4.5e-4, 7e-4, 1.5e-3, 3e-3, 7e-3)
FRACTIONS = (0, 0.01, 0.05, 0.1)


@pytest.fixture
def found(record_property):
    return lambda text: record_property("found", text)


def listed(values, style=".3g"):
    return ", ".join(format(value, style) for value in values)


def bead(stiffness=7e-4, **changes):
    case = fegel.Case.from_dict(BEAD).replace({"gel.shear_modulus": stiffness})
    return case.replace({key.replace("__", "."): value for key, value in changes.items()})


def equilibria(chi, measure):
    gels = (bead(stiffness, gel__chi=chi) for stiffness in STIFFNESSES)
    return np.array([getattr(fegel.equilibrium(gel), measure) for gel in gels])


@cache
def optimum(stiffness=7e-4, fraction=0):
    return fegel.optimize(bead(stiffness, drug__volume_fraction=fraction))


@cache
def least_objectives():
    """{(D, τ): H* at each swept stiffness}"""
    keys = {"drug.diffusivity": (0.1, 0.01, 0.001), "target.duration": DURATIONS}
    table = fegel.sweep(bead(), {**keys, "gel.shear_modulus": SWEPT})
    assert not table.failed
    cases = [(D, tau) for D in keys["drug.diffusivity"] for tau in DURATIONS]
    return dict(zip(cases, table.objective.reshape(len(cases), -1), strict=True))


def released(result, times):
    return np.interp(times, result.release.time, result.release.released)


def test_stiffer_gels_are_more_mobile(found):
    """For χ < 0.7, a stiffer gel swells less and yet lets the drug out faster."""
    # The mobility, exp(-1/(J - 1)) J^(-2/3), is greatest where 2J² - 7J + 2 = 0. Below that
    # swelling, less swelling means less mobility, so the claim cannot hold right up to χ = 0.7.
    most_mobile = (7 + np.sqrt(33)) / 4
    holding, spreads = [], []
    for chi in np.linspace(0, 0.7, 71):
        swelling, mobility = equilibria(chi, "swelling"), equilibria(chi, "drug_mobility")
        assert np.all(np.diff(swelling) < 0), chi
        if np.all(np.diff(mobility) > 0):
            holding.append(chi)
        else:
            assert swelling.min() < most_mobile, chi
            spreads.append(np.ptp(mobility) / mobility.max())
    assert holding == pytest.approx(np.linspace(0, 0.62, 63))
    assert max(spreads) < 0.03
    found(
        f"Mobility {listed(equilibria(0.5, 'drug_mobility'))} at χ = 0.5. **Up to χ = "
        f"{holding[-1]:.2f}**; then the order turns, by at most {max(spreads):.1%}"
    )


def test_the_equilibria_merge(found):
    """Above χ = 0.7, stiffness no longer affects the equilibrium."""
    chis = (0.5, 0.7, 0.8, 1, 2, 3)
    spreads = [np.ptp(J := equilibria(chi, "swelling")) / J.max() for chi in chis]
    assert np.all(np.diff(spreads) < 0)
    assert spreads[0] > 0.5
    assert max(spreads[2:]) < 0.05
    found(f"Swelling differs by {listed(spreads[:4], '.1%')} at χ = {listed(chis[:4])}")


def test_a_uniform_loading_bursts(found):
    """Half of a uniform dose is out before t = 4, and last from the softest gel."""
    half_times = [fegel.simulate(bead(stiffness)).t50 for stiffness in STIFFNESSES]
    assert 4 > half_times[0] > half_times[1] > half_times[2]
    found(f"t50 = {listed(half_times)}")


def test_deeper_shells_peak_later(found):
    """The outermost shell's efflux only falls; a deeper one's peaks, and later the deeper it is."""
    times = np.geomspace(1e-2, 30, 2000)
    effluxes = fegel.release_basis(bead()).rate_at(times)
    peaks = times[effluxes.argmax(axis=0)]
    assert np.all(np.diff(effluxes[:, -1]) < 0)
    assert np.all(np.diff(peaks[::10]) < 0)
    found(f"Peaks at t = {peaks[99]:.2f} (shell 100) and {peaks[0]:.2f} (shell 1)")


def test_all_partial_effluxes_end_in_one_decay_rate(found):
    """All partial effluxes end in one decay rate: π D times the mobility."""
    # Slow enough that drug is left to measure once the gel has come to rest.
    case = bead(drug__diffusivity=0.01, output__horizon=600)
    early, late = fegel.release_basis(case).rate_at([400, 450])
    rates = np.log(early / late) / 50 / (0.01 * fegel.equilibrium(case).drug_mobility)
    assert rates == pytest.approx(np.pi**2, rel=0.01)
    found(f"One rate, but **π²** = 9.87 times: {rates.min():.2f} to {rates.max():.2f} (D = 0.01)")


def test_the_optimum_is_a_core_with_separate_packets(found):
    """The optimum is a core and separate packets, each weaker than the one inside it."""
    loading = optimum().loading
    loaded = np.flatnonzero(loading.dose_fraction > 1e-6)
    packets = np.split(loaded, np.flatnonzero(np.diff(loaded) > 1) + 1)
    doses = [loading.dose_fraction[packet].sum() for packet in packets]
    assert packets[0][0] == 0
    assert len(packets) >= 4
    assert len(loaded) < 20
    assert doses[0] > 0.5
    assert np.all(np.diff(doses[:-1]) < 0)
    found(f"{len(loaded)} of 199 shells, in {len(packets)} groups; {doses[0]:.1%} is in the core")


def test_the_optimum_follows_the_target_at_first(found):
    """Its release follows the target until about t = 7.5, then falls behind."""
    times = np.linspace(0, 12, 241)
    gap = released(optimum(), times) - times / 12
    early, last_level = np.abs(gap[times <= 7.5]).max(), times[gap >= 0][-1]
    assert early < 0.03
    assert last_level == pytest.approx(7.5, rel=0.1)
    assert np.all(np.diff(gap[times >= 7.5]) < 0)
    assert gap[-1] < -5 * early
    found(f"Within {early:.3f}; behind from t = {last_level:.1f}, and by {-gap[-1]:.2f} at t = 12")


def test_stiffness_sets_the_end_of_the_release(found):
    """95 % is out at t = 19, or at 14 with G = 7e-3; with G = 7e-5 the release always lags."""
    soft, middling, stiff = (optimum(stiffness) for stiffness in STIFFNESSES)
    times = np.linspace(0.1, 12, 120)
    assert (middling.t95, stiff.t95) == pytest.approx((18.4, 13.8), rel=0.005)
    assert np.all(released(soft, times) < times / 12)
    found(f"**{middling.t95:.1f}** and **{stiff.t95:.1f}**; it lags throughout")


def test_the_duration_decides_between_soft_and_stiff(found):
    """H* falls with G for τ = 6, and rises for τ = 18 and 24."""
    curves = {tau: least_objectives()[0.1, tau] for tau in (6, 18, 24)}
    assert np.all(np.diff(curves[6]) < 0)
    assert np.all(np.diff(curves[18]) > 0)
    assert np.all(np.diff(curves[24]) > 0)
    found("; ".join(f"{H[0]:.3f} to {H[-1]:.3f}" for H in curves.values()))


def test_twelve_hours_have_a_best_stiffness(found):
    """For τ = 12, H* is least at G = 7e-4."""
    curve = least_objectives()[0.1, 12]
    least = curve.argmin()
    assert np.all(np.diff(curve[: least + 1]) < 0)
    assert np.all(np.diff(curve[least:]) > 0)
    around = slice(least - 1, least + 2)
    parabola = np.polynomial.Polynomial.fit(np.log(SWEPT[around]), curve[around], 2)
    (best,) = np.exp(parabola.deriv().roots())
    assert 3e-4 < best < 7e-4
    gain = 1 - parabola(np.log(best)) / curve[SWEPT.index(7e-4)]
    found(f"A shallow minimum at **G = {best * 1e4:.1f}e-4**, {gain:.1%} lower")


def test_stiffer_is_better_for_a_slow_drug(found):
    """At D = 0.01, stiffer is better for every τ."""
    curves = np.array([least_objectives()[0.01, tau] for tau in DURATIONS])
    assert np.all(np.diff(curves) < 0)
    gains = 1 - curves[:, -1] / curves[:, 0]
    found(f"H* falls throughout, by {gains.min():.0%} to {gains.max():.0%}")


def test_stiffer_is_mostly_better_for_a_slower_drug(found):
    """So it is at D = 0.001."""
    curves = np.array([least_objectives()[0.001, tau] for tau in DURATIONS])
    assert np.all(np.diff(curves[:, : SWEPT.index(1.5e-3) + 1]) < 0)
    rise = curves[-1, -1] / curves[-1, SWEPT.index(1.5e-3)] - 1
    # The turn at the stiff end is the model's, not ours: the paper's own scheme shows it too.
    soft, stiff = (
        baseline.solve(baseline.Parameters(G, diffusivity=0.001, duration=24), 0.05).objective
        for G in (1.5e-3, 7e-3)
    )
    assert rise == pytest.approx(stiff / soft - 1, abs=0.002)
    assert 0 < rise < 0.02
    found(f"**Up to G = 1.5e-3**; then H* levels off, and for τ = 24 rises by {rise:.1%}")


def test_more_drug_widens_the_saturated_core(found):
    """As ε grows, the saturated core widens."""
    radii = []
    for fraction in FRACTIONS[1:]:
        loading = optimum(fraction=fraction).loading
        saturated = np.isclose(loading.concentration, 0.2 / fraction)
        radii.append(loading.inner[saturated.argmin()])
    assert np.all(np.diff([0, *radii]) > 0)
    found(f"Its radius is {listed(radii, '.2f')} at ε = {listed(FRACTIONS[1:])}")


def test_more_drug_peaks_higher_and_earlier(found):
    """As ε grows, the peak efflux is higher and earlier."""
    times = np.linspace(0.5, 12, 4601)
    partial = fegel.release_basis(bead()).rate_at(times)
    effluxes = np.array(
        [
            DOSE * partial @ optimum(fraction=fraction).loading.dose_fraction
            for fraction in FRACTIONS
        ]
    )
    heights, moments = effluxes.max(axis=1), times[effluxes.argmax(axis=1)]
    assert np.all(np.diff(heights) > 0)
    assert np.all(np.diff(moments) < 0)
    found(f"{listed(heights, '.3f')} at t = {listed(moments, '.2f')}, for ε = {listed(FRACTIONS)}")


def test_stiffness_still_tunes_a_high_load(found):
    """At ε = 0.1, stiffer gels still release sooner, and each sooner than at ε = 0."""
    full, dilute = (np.array([optimum(G, e).t50 for G in STIFFNESSES]) for e in (0.1, 0))
    assert np.all(np.diff(full) < 0)
    assert np.all(full < dilute)
    found(f"t50 = {listed(full)}, against {listed(dilute)}")


def test_coupled_tends_to_instant(found):
    """As D → 0, the drug diffuses as if the gel were swollen from the start."""

    def release(model, diffusivity):
        times = (np.geomspace(1e-3, 3, 12) / diffusivity).tolist()
        output = {"times": times, "horizon": times[-1]}
        case = bead(gel__model=model, drug__diffusivity=diffusivity, target=None, output=output)
        return fegel.simulate(case).released

    limit = release("instant", 1)
    gaps = [np.abs(release("coupled", D) - limit).max() for D in (1e-2, 1e-3, 1e-4, 1e-5)]
    assert np.all(np.diff(gaps) < 0)
    assert gaps[-1] < 0.002 < gaps[0] / 10
    found(f"The largest gap in release is {listed(gaps, '.2g')} at D = 1e-2 to 1e-5")
