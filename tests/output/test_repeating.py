"""What a real run saves is enough to repeat it."""

import pytest

import fegel

pytest.importorskip("mpi4py.MPI")

QUICK = {"gel.model": "instant", "numerics.resolution": 0.5, "drug.dose": "2 mg"}


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


def test_the_saved_case_repeats_its_run_into_its_own_folder(tmp_path):
    (tmp_path / "wanted.csv").write_text("time [min],released [%]\n60,10\n600,100\n")
    target = {"target": {"kind": "table", "file": str(tmp_path / "wanted.csv")}}
    folder = tmp_path / "results"
    fegel.optimize(fegel.Case.example("bead", QUICK | target)).save(folder, report=False)
    first = files_in(folder)
    (tmp_path / "wanted.csv").unlink()
    saved = fegel.optimize(fegel.load_case(folder / "case.toml")).save(folder, report=False)
    assert saved.warnings == ()
    assert files_in(folder) == first


def test_the_saved_loading_repeats_its_release(tmp_path):
    case = fegel.Case.example("bead", QUICK)
    best = fegel.optimize(case)
    best.save(tmp_path, report=False)
    written = (tmp_path / "loading.csv").read_bytes()
    again = fegel.simulate(case.replace({"loading.file": str(tmp_path / "loading.csv")}))
    again.save(tmp_path, report=False)
    assert again.released == pytest.approx(best.released, abs=1e-9)
    assert (tmp_path / "input-loading.csv").read_bytes() == written


def test_a_fitted_case_survives_being_optimised_into_its_own_folder(tmp_path):
    case = fegel.Case.example("bead", QUICK)
    truth = fegel.simulate(case.replace({"drug.diffusivity": "2e-10 m^2/s"}))
    rows = "".join(f"{t},{100 * r}\n" for t, r in zip(truth.times, truth.released, strict=True))
    (tmp_path / "synthetic.csv").write_text(f"time [h],released [%]\n{rows}")
    folder = tmp_path / "results"
    fegel.fit(case.replace({"fit.data": [{"file": str(tmp_path / "synthetic.csv")}]})).save(
        folder, report=False
    )
    assert fegel.load_case(folder / "case.toml").drug.diffusivity == 1e-10
    fitted = fegel.load_case(folder / "fitted.toml")
    assert fitted.drug.diffusivity / 2e-10 == pytest.approx(1, rel=1e-3)
    fegel.optimize(fitted).save(folder, report=False)
    assert fegel.load_case(folder / "fitted.toml") == fitted
    assert not (folder / "fit.csv").exists()
