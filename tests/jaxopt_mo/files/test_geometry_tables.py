import numpy as np
import pytest

from jaxopt_mo.files import FileError, FileWarning, read_members, read_nodes, read_sensors

NODES = "node,x,y,fixed\n10,0,0,X Y\n2.0,1,0,all\nA,1,1,uz+rx\n"


def test_nodes_and_members(saved):
    nodes = read_nodes(saved(NODES))
    assert nodes.labels == ("2", "10", "A")
    assert nodes.coordinates.tolist() == [[1, 0, 0], [0, 0, 0], [1, 1, 0]]
    assert nodes.fixed.tolist() == [[1] * 6, [1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 0, 0]]
    text = "Element;From;To;Area [cm²];E (GPa);Group;aera\n7;a;02;;210;legs;1\n3;10;2;2,5;70;;1\n"
    with pytest.warns(FileWarning, match="not used: 'aera'"):
        members = read_members(saved(text), nodes)
    assert (members.labels, members.ends.tolist(), members.group) == (
        ("3", "7"),
        [[1, 0], [2, 0]],
        ("", "legs"),
    )
    np.testing.assert_allclose(members.properties["area"], [2.5e-4, np.nan])
    np.testing.assert_allclose(members.properties["youngs_modulus"], [70e9, 210e9])
    assert members.error(0, "area", "wrong").row == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,x,y\n1,0,0\n1,1,1", "row 3, column 'node': '1' appears twice"),
        ("node,x,y,fixed\n1,0,0,xw", "row 2, column 'fixed': 'xw' is not a support"),
        ("node,x,y,mass\n1,0,0,-1", "row 2, column 'mass': a mass cannot be negative"),
        ("node,x,y,z\n1,0,0,", "row 2, column 'z': a number is needed"),
        ("node,x,y,z [furlong]\n1,0,0,1", "the unit 'furlong' is unknown"),
        ("member,start,end\n1,2,10\n2,2,3", "row 3, column 'end': there is no node '3'"),
        ("node,x [mm],y\n1,0,0", "column 'y': another coordinate states a unit"),
        ("member,start,end\n1,2,2", "row 2, column 'end': both ends lie at one point"),
        ("member,start,end,area\n1,2,10,0", "row 2, column 'area': the value must be positive"),
    ],
)
def test_blunders(saved, text, message):
    nodes = read_nodes(saved(NODES))
    with pytest.raises(FileError, match=message):
        read_nodes(saved(text)) if text.startswith("node") else read_members(saved(text), nodes)


def test_sensors(saved):
    sensors = read_sensors(saved("Channel,Node,Dir,DOF\nb,7,Z-,3\na,8,+rx,1\n"))
    assert (sensors.names, sensors.node, sensors.direction) == (("b", "a"), ("7", "8"), ("-z", "rx"))
    assert (sensors.dof.tolist(), sensors.position) == ([2, 0], None)
    with pytest.raises(FileError, match="no column 'position'"):
        sensors.require("position")
    for cell, cause in ("0", "starts at 1"), ("1.5", "whole number"), ("", "whole number"):
        with pytest.raises(FileError, match=f"row 2, column 'dof'.*{cause}"):
            read_sensors(saved(f"sensor,dof\ns1,{cell}\ns2,2\n")).require("dof")
