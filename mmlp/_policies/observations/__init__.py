"""What a policy keeps of the times that it has seen, in memory that does not grow with the rounds.

Times come in one by one, and estimators read them as a table of counts. The table has one column
for each edge, and each row of a column stands for one time. It takes one of two forms, which is
fixed when the policy is built:

histogram form
    ``max_time`` is a small number of the network's steps, and row x stands for x steps on every
    edge. Times that are multiples of the step are counted exactly.
sketch form
    The network has no step, or too fine a one. Each edge has a *sketch*, a bounded list of its
    distinct times, and its rows stand for the few times that describe the sketch best. The step of
    the oracle's time axis is then fitted to the data, again and again.

``Observations.cdf_table.is_histogram`` is true in the histogram form.

==============  ================================================================================
``resolution``  Picks the form, allocates the tables, and fits the oracle's step.
``counts``      The ``Observations`` struct, and the compiled code that counts a time.
``sketch``      The sketches, which ``counts`` keeps up to date.
``imputation``  Makes up hops' times for a cancelled part, or from a route's total.
``empirical``   Reads the observations back as laws and as a summary for users.
==============  ================================================================================
"""
