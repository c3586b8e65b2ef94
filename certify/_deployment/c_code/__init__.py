"""In: a controller with its deadline. Out: its C, as the files of a folder or compiled and ready to call."""

from certify._deployment.c_code.compiled import Controller
from certify._deployment.c_code.folder import check_name, write_controller
from certify._deployment.c_code.prose import hard_and_soft, work_in_words
from certify._deployment.c_code.sample import Sample, sample_in_words, take_sample

__all__ = [
    "Controller",
    "Sample",
    "check_name",
    "hard_and_soft",
    "sample_in_words",
    "take_sample",
    "work_in_words",
    "write_controller",
]
