# @package _global_
problem:
  _target_: hcurl_emin.problems.earth.earth_problem
# The tolerance that is usual in geophysics.
rtol: 1.0e-6
