import pytest

from preservation.actions import libraries
from preservation.actions.caller import Caller
from preservation.catalogue.models import Cartridge, Drive, Mount, Site, User
from preservation.errors import Rejected, Unfinished
from preservation.jobs.runner import run_if_free
from preservation.storage.operations.drive_test_steps import TapeSteps
from preservation.storage.operations.library_status import summarise_drive
from preservation.storage.operations.sites import set_drive
from preservation.tape.virtual.drive import VirtualDrive
from tests.archives import files_in

SCRATCH = "P00001L9"


@pytest.fixture
def qualify(at_primary):
    return lambda: at_primary("test drive", serial="DRIVE02", scratch=SCRATCH, size=1 << 20)


def second_drive():
    return Drive.objects.get(site__name="primary", serial="DRIVE02")


def failures(result):
    return [step["name"] for step in result["steps"] if not step["passed"]]


def is_blank(archive):
    state = Cartridge.objects.get(barcode=SCRATCH).state
    return state == "blank" and not any(archive.cartridge(SCRATCH).glob("[0-9]*"))


def test_sound_drive_passes_even_out_of_service_and_leaves_a_blank(archive, at_primary, qualify):
    at_primary("label", barcodes=[SCRATCH])
    set_drive(Site.objects.get(name="primary"), "DRIVE02", in_service=False)
    result = qualify()
    assert result["passed"]
    assert {"Seek", "End of data", "Append", "TapeAlert"} <= {s["name"] for s in result["steps"]}
    assert result["speeds"].keys() == {"write", "read"}
    assert result["speeds"]["write"] > 0 and result["speeds"]["read"] > 0
    assert is_blank(archive)
    assert Mount.objects.filter(drive=second_drive(), cartridge__barcode=SCRATCH).count() == 2
    assert not any(archive.library("primary").inventory().values())


@pytest.mark.parametrize(
    ("faults", "step"),
    [
        ({"miswritten_spots": [f"{SCRATCH}/3/1"]}, "Read back"),
        ({"miswritten_spots": [f"{SCRATCH}/7/0"]}, "Append"),
        ({"unreadable_spots": [f"{SCRATCH}/8/2"]}, "Speed"),
        ({"unwritable": [SCRATCH]}, "Write"),
        ({"dirty_drives": ["DRIVE02"]}, "TapeAlert"),
    ],
)
def test_fault_fails_the_step_that_meets_it(archive, qualify, faults, step):
    archive.inject("primary", **faults)
    result = qualify()
    assert not result["passed"]
    assert failures(result)[0] == step
    assert is_blank(archive)


def test_drive_that_seeks_to_the_wrong_record_fails(qualify, monkeypatch):
    seek = VirtualDrive.seek
    monkeypatch.setattr(VirtualDrive, "seek", lambda self, file, *_: seek(self, file))
    assert failures(qualify()) == ["Seek"]


def test_cartridge_with_data_is_no_scratch(archive, qualify, record_on):
    record_on(SCRATCH, b"a tar file")
    with pytest.raises(Rejected, match="someone else's data"):
        qualify()
    assert files_in(archive.cartridge(SCRATCH))["000000"] == b"a tar file"


def test_cartridge_in_use_is_no_scratch(archive, qualify):
    archive.preserve({"a": b"kept"})
    with pytest.raises(Rejected, match="its state is open"):
        qualify()


def test_interrupted_test_keeps_its_cartridge_from_flushes_until_run_again(
    archive, qualify, monkeypatch
):
    def stop(self):
        raise Unfinished("stopped")

    with monkeypatch.context() as patch:
        patch.setattr(TapeSteps, "seek", stop)
        with pytest.raises(Unfinished, match="stopped"):
            qualify()
    assert archive.barcodes(archive.preserve({"a": b"kept"}), "primary") == ["P00002L9"]
    assert qualify()["passed"]
    assert is_blank(archive)


def test_cleaning_passes_over_a_spent_cleaner_and_answers_the_alert(archive, at_primary, qualify):
    library = archive.library("primary")
    library.add_cleaner("CLN001L1", uses=0)
    library.add_cleaner("CLN002L1", uses=1)
    archive.inject("primary", dirty_drives=["DRIVE02"])
    qualify()
    assert summarise_drive(second_drive()).wants_cleaning
    library.load(SCRATCH, library.drives()[1])

    done = at_primary("clean drive", serial="drive02")

    assert (done["cleaner"], done["uses"], done["spent"]) == ("CLN002L1", 1, ["CLN001L1"])
    after = summarise_drive(second_drive())
    assert after.cleaned_at
    assert (after.wants_cleaning, after.alerts) == (False, [])
    with pytest.raises(Unfinished, match=r"not used up \(CLN001L1, CLN002L1\)"):
        at_primary("clean drive", serial="DRIVE02")


def test_drive_jobs_are_left_to_a_worker(archive):
    archive.library("primary").add_cleaner("CLN001L1")
    user, drive = User.objects.create(username="keeper", role="archivist"), second_drive()
    jobs = [
        libraries.take_inventory(Caller(user), drive.site).job,
        libraries.clean_drive(Caller(user), drive).job,
        libraries.start_drive_test(Caller(user), drive, SCRATCH.lower()).job,
        libraries.label_blanks(Caller(user), drive.site, [SCRATCH]).job,
    ]
    assert libraries.clean_drive(Caller(user), drive).job == jobs[1]
    assert [run_if_free(job.pk).state for job in jobs] == ["done"] * 4
    with pytest.raises(Rejected, match="site remote"):
        libraries.label_blanks(Caller(user), drive.site, ["R00001L9"])
