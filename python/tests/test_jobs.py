import html
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from sklearn.metrics import accuracy_score

import emberline
from emberline import EmberlineError

PIPELINE = """
params: { youngest: 0 }
sources: { people: { path: missing.csv } }
etl: [{ name: chosen, sql: "SELECT * FROM people WHERE age >= $youngest" }]
split: { test: 0.2 }
model: { type: LogisticRegression, labelCol: churned }
promote: { alias: production }
"""


def test_a_pipeline_runs_on_a_frame_and_its_model_loads_by_alias(customers):
    Path("churn.yaml").write_text(PIPELINE)
    run = emberline.run(
        Path("churn.yaml"), sources={"people": customers}, params={"youngest": 40}, set={"split.seed": 3}
    )
    assert run.result["rows"]["train"] + run.result["rows"]["test"] == (customers.age >= 40).sum()
    model = emberline.load_model("churn@production")
    assert (model.name, model.version, model.digest, model.metrics) == ("churn", 1, run.model.digest, run.metrics)
    assert model.report.html == run.report.html
    assert html.escape(run.report.html) in run._repr_html_()


def test_a_path_trains_and_is_recorded_only_under_a_name(customers):
    customers.to_csv("people.csv", index=False)
    unnamed = emberline.train("people.csv", "churned", maxIter=5)
    assert not Path(".emberline").exists()
    assert unnamed.version is None and "areaUnderROC" in unnamed.metrics and "areaUnderROC" in unnamed.report.html
    named = emberline.train("people.csv", "churned", maxIter=5, name="churn")
    assert (named.version, named.digest) == (1, unnamed.digest)
    assert emberline.train(customers, "churned", maxIter=5, name="churn").version == 2


def test_files_score_as_frames_do(customers, model):
    customers.to_parquet("people.parquet")
    expected = model.predict(customers).probability_yes.tolist()
    assert model.predict("people.parquet").probability_yes.tolist() == expected
    assert model.score("people.parquet", "scored.parquet")["rows"] == len(customers)
    assert pd.read_parquet("scored.parquet").probability_yes.tolist() == expected
    with pytest.raises(EmberlineError, match="unknown option.*BAD_CALL"):
        model.score("people.parquet", "other.parquet", colour="red")


def test_evaluate_agrees_with_scikit_learn_in_each_segment(customers, model):
    scored, evaluation = model.predict(customers), model.evaluate(customers, by="region")
    found = {segment["value"]: segment["metrics"]["accuracy"] for segment in evaluation.segments}
    expected = {region: accuracy_score(rows.churned, rows.prediction) for region, rows in scored.groupby("region")}
    assert found == pytest.approx(expected)
    low, high = evaluation.intervals["accuracy"]
    assert low < evaluation.metrics["accuracy"] < high and "<iframe" in evaluation._repr_html_()


def test_a_model_leaves_as_lightgbm_text_and_comes_back(customers):
    numbers = customers[["age", "usage"]].astype(float)
    model = emberline.train(numbers.dropna(), "usage", model={"type": "GBTRegressor", "maxIter": 3})
    model.export("model.txt", format="lightgbm")
    expected = model.predict(numbers).prediction.tolist()
    assert emberline.load_model("model.txt").predict(numbers).prediction.tolist() == pytest.approx(expected)


def test_a_recommender_lists_the_item_that_like_users_rated_highly():
    pairs = [(user, item) for user in range(20) for item in "abcd" if (user, item) not in [(0, "a"), (0, "d")]]
    rows = [{"user": user, "item": item, "stars": 5.0 if (user < 10) == (item < "c") else 1.0} for user, item in pairs]
    model = emberline.train(pd.DataFrame(rows), "stars", model="ALS", rank=2, test=0)
    assert model.recommend([0], top=2)[["user", "item", "rank"]].values.tolist() == [[0, "a", 1], [0, "d", 2]]
    assert model.similar_items(["c"], top=1).iloc[0, :2].tolist() == ["c", "d"]


def test_a_saved_model_loads_and_is_not_overwritten(model):
    model.save("saved")
    assert emberline.load_model("saved").digest == model.digest
    with pytest.raises(EmberlineError, match="OUTPUT_IN_USE"):
        model.save("saved")


def test_sql_joins_frames_and_files(customers):
    pd.DataFrame({"region": ["east", "west"], "rate": [1.5, 2.5]}).to_csv("rates.csv", index=False)
    query = """SELECT region, sum(age) AS years, max(rate) AS rate
        FROM T JOIN 'rates.csv' USING (region) GROUP BY 1 ORDER BY 1"""
    result = emberline.sql(query, t=customers)
    assert result.years.tolist() == customers.groupby("region").age.sum()[["east", "west"]].tolist()
    assert (result.years.dtype, result.rate.tolist()) == ("int64", [1.5, 2.5])
    assert emberline.sql("SELECT a + 1 AS b FROM t", t=pl.DataFrame({"a": [3, 1]}))["b"].to_list() == [4, 2]
    assert emberline.sql("SELECT age FROM t WHERE age < 0", t=customers).shape == (0, 1)
    with pytest.raises(EmberlineError) as caught:
        emberline.sql("SELEC 1")
    assert caught.value.code == "BAD_SQL"


def test_explore_gives_a_page(customers):
    emberline.explore(customers, label="churned").save("page.html")
    assert '"usage"' in Path("page.html").read_text(encoding="utf-8")


def test_the_engine_sees_the_environment_as_it_is_now(customers, model, monkeypatch):
    monkeypatch.setenv("EMBERLINE_STORE", "elsewhere")
    with pytest.raises(EmberlineError, match="elsewhere"):
        emberline.load_model("churn")


def test_a_pipeline_that_prints_does_not_disturb_the_engine(customers):
    Path("noisy.mjs").write_text(
        "console.log('hello');"
        "export default { sources: {}, model: { type: 'LogisticRegression', labelCol: 'churned' } };"
    )
    assert emberline.run("noisy.mjs", sources={"people": customers}).result["status"] == "succeeded"
