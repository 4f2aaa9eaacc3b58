"""What a form leaves in its cell's output."""

from unittest import mock

import forms

import sp_notebook as sp
from sp_notebook.notebook._forms import _form, _record


def test_the_record_follows_the_last_result_and_the_seed():
    with mock.patch.object(_record, "display") as display, mock.patch.object(_form, "display"):

        def record():
            return " ".join(display.call_args.args[0]["text/plain"].split())

        form, planner = sp.form(sp.datasets.schools()), sp.plan_form()
        assert not display.called
        form._ipython_display_()
        assert "Run this cell" in record()
        result = forms.run(form)
        assert display.call_args.kwargs["update"] and " ".join(repr(result).split()) in record()

        planner._ipython_display_()
        forms.control(planner, "Seed").value = 77
        assert "seed=77" in record() and "12 whole plots" in record()
        forms.control(planner, "Levels of A").value = "dry"
        assert "seed" not in record()
