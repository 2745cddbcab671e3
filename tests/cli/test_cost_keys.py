"""Each command's JSON gives the cost that the library does."""

import analognet


def test_locate_gives_each_rows_cost_and_their_sum(cli, scene_file, table_file):
    result = cli("locate", scene_file(), "-m", table_file(3), "--json").json
    costs = [fix["cost"] for fix in result["fixes"]]
    assert list(costs[0]) == ["starts", "transients", "iterations", "host_operations"]
    assert all(fix["cost"]["iterations"] > 1.5 * fix["iterations"] > 0 for fix in result["fixes"])
    assert result["cost"] == {name: sum(cost[name] for cost in costs) for name in costs[0]}
    assert "closed-form" in result["host"]


def test_a_given_start_needs_no_closed_form(cli):
    assert "closed-form" not in cli("locate", "paper-2d", "--start=0,0", "--json").json["host"]


def test_simulate_and_run(cli):
    cost = analognet.simulate("paper-2d").cost.as_dict()
    assert cli("simulate", "paper-2d", "--json").json["cost"] == cost
    (run,) = cli("run", "paper-2d", "--engine", "ode", "--network", "rnfnn", "--json").json["results"]
    assert run["cost"] == cost


def test_trials(cli):
    cost = analognet.run_trials("paper-2d", 20).cost.as_dict()
    assert cli("trials", "paper-2d", "-n", 20, "--json").json["cost"] == cost


def test_count_includes_the_update_in_an_euler_step(cli):
    result = cli("count", "paper-2d", "--json").json
    assert (result["multiplications"]["counted"], result["step_multiplications"]) == (51, 59)


def test_yield_counts_what_one_board_does(cli, tmp_path):
    (tmp_path / "lag.toml").write_text('t_stop = 2\n[derivatives]\nx = "1 - x"')
    assert cli("yield", "lag.toml", "-n", 2, "--json").json["cost"]["transients"] > 1
    result = cli("yield", "paper-2d", "-n", 2, "--json").json
    assert result["cost"]["transients"] >= result["mean_transients"] > 1
    assert result["cost"]["iterations"] > 0 < result["direct"]["cost"]["iterations"]
