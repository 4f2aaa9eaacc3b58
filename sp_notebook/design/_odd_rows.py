"""Rows that break an otherwise regular layout, and so point to a slip."""

from __future__ import annotations

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.design._experiment import Keys
from sp_notebook.design._factor import Factor
from sp_notebook.design._grid import bracketed, treatment_name
from sp_notebook.design._validation import DamagedTable, RowsIn
from sp_notebook.text._message import Message, WordedNotice, at_most, noted


def odd_rows(
    keys: Keys, sub: tuple[Factor, ...], arm: Array, rows: Array, rows_in: RowsIn, refuse: bool
) -> list[WordedNotice]:
    """Cautions about rows that break the layout. `rows` (whole plots, K) counts blank outcomes too.

    `refuse` makes widespread damage an error, as it must be where whole plots are what the errors come from.
    """
    if (rows == rows[0]).all():
        return []
    complete = rows.all(1)
    usual = np.median(rows[complete] if complete.any() else rows, axis=0)
    _refuse_stray_block(keys, arm, rows, rows_in)
    return _mislabelled(keys, sub, arm, rows, usual, refuse) or _extra_rows(keys, sub, rows, usual, rows_in)


def _refuse_stray_block(keys: Keys, arm: Array, rows: Array, rows_in: RowsIn) -> None:
    """A block of a single row, when that very row is all that another block lacks, is a slip in its label."""
    block = keys.blocks(len(rows))
    sizes = np.bincount(block, rows.sum(1))
    if not keys.design.block or np.median(sizes) < 4 or (sizes == 1).sum() > len(sizes) / 3:
        return
    for plot in np.flatnonzero(sizes[block] == 1):
        sub = int(rows[plot].argmax())
        has = np.bincount(block, rows[:, sub] * (arm == arm[plot])) > 0
        if len(homes := np.flatnonzero(~has & (sizes > 1))) == 1:
            row, home = (
                rows_in(np.array([plot * rows.shape[1] + sub]))[0],
                keys.block(int(np.argmax(block == homes[0]))),
            )
            raise DamagedTable(
                f"Row {row} is the only row of ({keys.block(plot)}), and ({home}) lacks just that treatment, so its "
                f"label is likely a slip for {home}. Correct it, or remove the row if it is right."
            )


def _extra_rows(keys: Keys, sub: tuple[Factor, ...], rows: Array, usual: Array, rows_in: RowsIn) -> list[WordedNotice]:
    extra = np.flatnonzero(rows > usual)
    if not len(extra) or ((rows != usual) & (rows > 0)).sum() > max(rows.size // 10, rows.size > 7):
        return []
    plot, treatment = divmod(int(extra[0]), rows.shape[1])
    where = keys.plot(plot)
    if sub:
        where = Message("rows.comma", first=where, second=treatment_name(sub, treatment))
    own, most = at_most(map(str, rows_in(extra[:1])), 8), f"{usual[treatment]:g}"
    first = Message("coding.extra_rows", where=where, count=rows[plot, treatment], rows=own, usual=most)
    others = Message("coding.extra_rows_too", count=len(extra) - 1) if len(extra) > 1 else None
    return [noted(first, others, Message("coding.averaged"), serious=True)]


def _mislabelled(
    keys: Keys, sub: tuple[Factor, ...], arm: Array, rows: Array, usual: Array, refuse: bool
) -> list[WordedNotice]:
    """In a regular layout, a treatment missing beside one that is doubled points to a wrong label.

    A treatment that no whole plot of the arm has is by design, as in a control arm where nobody is treated.
    """
    in_arm = np.zeros((arm.max() + 1, rows.shape[1]), bool)
    np.logical_or.at(in_arm, arm, rows > 0)
    suspect = np.flatnonzero(((rows == 0) & (usual > 0) & in_arm[arm]).any(1) & (rows > usual).any(1))
    regular = (rows == usual).all(1)
    if not len(suspect) or regular.sum() < max(2, 0.8 * rows.all(1).sum()):
        return []
    first = rows[suspect[0]]
    extra, absent = int(np.argmax(first - usual)), int(np.argmin(first))
    account = Message(
        "coding.mislabelled",
        count=len(suspect),
        total=len(rows),
        plot=keys.plot(suspect[0]),
        rows=first[extra],
        extra=treatment_name(sub, extra),
        absent=treatment_name(sub, absent),
        plots=bracketed(map(keys.plot, suspect), 6, len(suspect)),
    )
    if len(suspect) <= len(rows) / 5:
        return [noted(account, serious=True)]
    if refuse:
        raise DamagedTable(
            f"The table looks damaged, so no effects were estimated. {account} If the labels are right, replace the "
            "repeated rows by their mean."
        )
    return [noted(Message("coding.damaged"), account, serious=True)]
