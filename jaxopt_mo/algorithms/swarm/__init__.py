"""Algorithms whose members all move with regard to the best one."""
