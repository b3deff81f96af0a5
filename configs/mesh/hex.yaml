# @package _global_
mesh: hex
