"""The experiments by name. Listing them imports none."""

from typing import NamedTuple

ZNAK = (
    "Znak, P., B. Kashtan, and D. Gajewski, *Velocity model building by geometrical spreading "
    "focusing*"
)
BILOTI = "Biloti, R., L. T. Santos, and M. Tygel, *Multiparametric traveltime inversion*"
LAW_TRAD = "Law, B., and D. Trad, *Velocity model building by slope tomography*"
HARLAN = "Harlan, W. S., and R. Burridge, *A tomographic velocity inversion for unstacked data*"
KHANIANI = (
    "Khaniani, H., J. C. Bancroft, and G. F. Margrave, *Time domain full waveform inversion "
    "algorithm using common scatter point gathers*"
)


class Entry(NamedTuple):
    """An experiment's title and paper. One that `takes_model` can run on the user's copy of it."""

    title: str
    paper: str
    takes_model: bool = False


EXPERIMENTS = {
    "znak-salt": Entry("Spreading focusing over a salt body", ZNAK),
    "biloti-syncline": Entry("Layer stripping through a triplication", BILOTI),
    "biloti-gradients": Entry("Layer stripping with gradients", BILOTI),
    "law-trad-dip-bars": Entry("CDR's dip bars, and the miss of its rays", LAW_TRAD),
    "law-trad-picking-errors": Entry("CDR and stereotomography under picking errors", LAW_TRAD),
    "law-trad-stereo": Entry("Stereotomography from a coarse grid to edited picks", LAW_TRAD),
    "law-trad-adjoint": Entry("The adjoint fields of one pick, and the first update", LAW_TRAD),
    "harlan-resolution": Entry("Which periods of the velocity a tomography resolves", HARLAN),
    "harlan-diffractions": Entry("What diffractions tell of the velocity at depth", HARLAN),
    "khaniani-step": Entry("The first update for a single step", KHANIANI),
    "khaniani-marmousi": Entry("Waveform inversion by time migration", KHANIANI, takes_model=True),
}
