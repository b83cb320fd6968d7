from cosim.builders.variables import tags


def test_tags_are_the_names_unless_those_collide():
    assert tags(["dg1", "1-2", "é */"]) == {"dg1": "dg1", "1-2": "1_2", "é */": "____"}
    assert tags(["a b", "a-b", "1"]) == {"a b": "1", "a-b": "2", "1": "3"}
