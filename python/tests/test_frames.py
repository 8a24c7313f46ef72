import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.metrics import log_loss, roc_auc_score

import emberline
from conftest import generated_customers
from emberline import EmberlineError, EmberlineWarning, _frames

SCORES = ["prediction", "probability_no", "probability_yes"]


def test_a_frame_trains_and_leaves_nothing_on_disk(customers, tmp_path):
    model = emberline.train(customers, label="churned", maxIter=20)
    assert (model.type, model.classes, model.name) == ("GBTClassifier", ["no", "yes"], None)
    assert set(model.inputs) == {"region", "age", "usage", "trial"}
    assert next(iter(model.importances)) == "age"
    fresh = generated_customers(4000, seed=1)
    on_fresh_rows = roc_auc_score(fresh.churned == "yes", model.predict(fresh).probability_yes)
    assert on_fresh_rows > 0.85
    assert model.metrics["areaUnderROC"] == pytest.approx(on_fresh_rows, abs=0.05)
    assert list(tmp_path.iterdir()) == []


def test_metrics_are_of_held_out_rows_unless_test_is_0(customers):
    noise = customers.assign(churned=np.random.default_rng(0).permutation(customers.churned))
    settings = {"model": "DecisionTreeClassifier", "maxDepth": 25}
    assert emberline.train(noise, "churned", **settings).metrics["accuracy"] < 0.6
    assert emberline.train(noise, "churned", test=0, **settings).metrics["accuracy"] > 0.8

    model = emberline.train(customers, "churned", test=0, maxIter=5)
    expected = log_loss(customers.churned == "yes", model.predict(customers).probability_yes)
    assert model.metrics["logLoss"] == pytest.approx(expected, rel=1e-6)


def test_every_kind_of_frame_gives_one_model_and_gets_its_own_kind_back(customers, model):
    table = pa.Table.from_pandas(customers)
    expected = model.predict(customers).probability_yes.tolist()
    for frame in (table, table.to_batches()[0], pl.from_arrow(table), table.to_pylist()):
        assert emberline.train(frame, label="churned", maxIter=20).digest == model.digest
        scored = model.predict(frame)
        assert type(scored) is type(frame)
        result = pa.Table.from_pylist(scored) if isinstance(scored, list) else pa.table(scored)
        assert result.column_names == [*customers.columns, *SCORES]
        assert result["probability_yes"].to_pylist() == expected


@pytest.mark.parametrize("rows", [0, 1, 5, 200])
def test_the_index_and_the_other_columns_are_kept(customers, model, rows):
    index = pd.MultiIndex.from_arrays([np.arange(rows)[::-1] // 2, ["a"] * rows], names=["shop", "till"])
    frame = customers.head(rows).set_axis(index).assign(notes=[object()] * rows)
    before = frame.copy()
    scored = model.predict(frame)
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_frame_equal(scored.drop(columns=SCORES), before)
    assert scored.probability_yes.tolist() == model.predict(customers).probability_yes.tolist()[:rows]


def test_a_row_scores_the_same_alone_whatever_its_types():
    random = np.random.default_rng(3)
    numbers = random.integers(0, 5, 300)
    frame = pd.DataFrame(
        {
            "float32": random.random(300).astype("float32"),
            "nullable": pd.array(numbers, "Int64"),
            "flag": pd.array(numbers > 2, "boolean"),
            "category": pd.Categorical(random.choice(["x", "é"], 300)),
            "coded": pd.Categorical(random.choice([10, 20, 30], 300)),
            "range": pd.cut(random.random(300), 3),
            "object": pd.Series(random.choice(["p", "q"], 300), dtype=object),
            "time": pd.Timestamp("2024-01-01") + pd.to_timedelta(random.integers(0, 9000, 300), "h"),
            7: random.integers(0, 200, 300).astype("uint8"),
        }
    )
    frame["zoned"] = frame.time.dt.tz_localize("Asia/Tokyo")
    for at, name in enumerate(frame.columns[:8]):
        frame.loc[at, name] = None
    frame["y"] = random.random(300)
    # Each column is also tried by itself, since one unusual type sends the whole row the slower way.
    for names in [*([name] for name in frame.columns[:-1]), list(frame.columns[:-1])]:
        model = emberline.train(frame[[*names, "y"]], "y", model="LinearRegression", test=0)
        alone = [model.predict(frame.iloc[[at]]).prediction.item() for at in range(10)]
        assert alone == model.predict(frame).prediction.tolist()[:10], names


@pytest.mark.parametrize("labels", [["no", "yes"], [False, True], [3, 7], [0.5, 1.5], [1, 2**40]])
def test_a_few_rows_get_the_columns_that_many_do(customers, labels):
    frame = customers.head(100).assign(churned=lambda rows: np.array(labels)[(rows.churned == "yes").astype(int)])
    model = emberline.train(frame, "churned", model="LogisticRegression")
    pd.testing.assert_frame_equal(model.predict(frame.head(3)), model.predict(frame).head(3), check_exact=True)
    table = pa.Table.from_pandas(frame)
    assert model.predict(table.slice(0, 3)).equals(model.predict(table).slice(0, 3))


def test_numbers_that_are_marked_as_categories_are_not_taken_as_amounts():
    frame = pd.DataFrame({"shop": pd.Categorical([1, 2, 3] * 20), "y": [5.0, 0.0, 5.0] * 20})
    model = emberline.train(frame, "y", model="LinearRegression", test=0)
    assert model.predict(pd.DataFrame({"shop": [2, 3]})).prediction.tolist() == pytest.approx([0, 5], abs=1e-3)


def test_a_table_in_several_parts_gives_the_same_model_and_scores(monkeypatch):
    frame = generated_customers(70_000).astype({"region": "category"})
    whole = emberline.train(frame, "churned", model="LogisticRegression")
    expected = whole.predict(frame)
    monkeypatch.setattr(_frames, "_PART_BYTES", 2**19)
    assert emberline.train(frame, "churned", model="LogisticRegression").digest == whole.digest
    pd.testing.assert_frame_equal(whole.predict(frame), expected)


def test_contributions_add_up_to_the_log_odds(customers, model):
    explained = model.explain(customers.head(50))
    parts = explained.iloc[:, len(customers.columns) + len(SCORES) :]
    assert "contribution_age" in parts
    log_odds = np.log(explained.probability_yes / explained.probability_no)
    np.testing.assert_allclose(parts.sum(axis=1), log_odds, atol=1e-5)


def test_a_threshold_is_chosen_in_training_and_can_be_overridden(customers):
    decision = {"threshold": {"recall": 0.95}}
    model = emberline.train(customers, "churned", maxIter=10, positiveLabel="yes", decision=decision)
    assert model.positive_label == "yes" and model.threshold < 0.4
    for threshold in (None, 0.7):
        scored = model.predict(customers, threshold=threshold)
        assert (scored.prediction == "yes").equals(scored.probability_yes >= (threshold or model.threshold))


def test_scores_never_take_the_name_of_a_column(customers, model):
    scored = model.predict(model.predict(customers.head(3)))
    assert scored.scored_probability_yes.tolist() == scored.probability_yes.tolist()


def test_bad_input_raises_with_its_code(customers, model):
    def failure(call, *arguments, **options):
        with pytest.raises(EmberlineError) as caught:
            call(*arguments, **options)
        return str(caught.value)

    assert failure(model.predict, customers.rename(columns={"usage": "usag"})).endswith("[MISSING_COLUMN]")
    assert '"age"' in failure(model.predict, customers.head(1).assign(age="old"))
    assert failure(model.predict, customers.assign(age=[1, "x"] * 1000)).endswith("[WRONG_TYPE]")
    assert "two columns" in failure(model.predict, customers[["age", *model.inputs]])
    assert "collect()" in failure(model.predict, pl.LazyFrame())
    assert "maxIter" in failure(emberline.train, customers, "churned", maxItr=3)
    assert "`label`" in failure(emberline.train, customers)
    assert "churned" in failure(emberline.train, customers, "churnd")
    assert failure(emberline.train, customers.head(0), "churned").endswith("[NO_INPUT]")
    assert failure(emberline.train, customers, "churned", stepSize=float("nan")).endswith("[BAD_CALL]")


def test_warnings_point_at_the_callers_line(customers, model):
    with pytest.warns(EmberlineWarning, match="region") as caught:
        model.predict(customers.head(1).assign(region="south"))
    assert caught[0].filename == __file__
    with pytest.warns(EmberlineWarning, match='"wait" is left out'):
        emberline.train(customers.assign(wait=pd.to_timedelta(customers.age, "s")), "churned", maxIter=1)
