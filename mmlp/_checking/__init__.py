"""Checking routes against the log that they were chosen from.

The solver takes every traversal to be an independent draw. Real delays come together, across links
and over time. A log with a clock keeps that: it falls into *time slices*, each with one measurement
per link. So one can tell what a job would have taken if it had been sent in each slice.

A network that was read from such a log comes in, and figures for some paths go out.

- ``on_log`` gives the finishing times of given paths over all slices.
- ``differences`` tells which of those figures differ clearly from what the model promised.
- ``backtest`` chooses paths on the first half of the slices and scores them on the second.
  ``batch_means`` gives it a confidence interval that allows for long and rare spells of delay.
"""
