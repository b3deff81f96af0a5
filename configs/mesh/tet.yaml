# @package _global_
mesh: tet
