"""HashingVectorizer at its fastest for this work: str.split in place of its regex, no norm, and a process a thread."""

from multiprocessing import get_context

from sklearn.feature_extraction.text import HashingVectorizer

from harness import data, load_table, params, report, threads, timed

texts = load_table(data["train"])["text"].to_pylist()
vectorizer = HashingVectorizer(
    n_features=params["numFeatures"], tokenizer=str.split, token_pattern=None, alternate_sign=False, norm=None
)


def transform(part):
    return vectorizer.transform(texts[part * len(texts) // threads : (part + 1) * len(texts) // threads])


with timed():
    if threads == 1:
        matrices = [transform(0)]
    else:
        with get_context("fork").Pool(threads) as pool:
            matrices = pool.map(transform, range(threads))

report(rows=len(texts), counts={"tokens": sum(matrix.sum() for matrix in matrices)})
