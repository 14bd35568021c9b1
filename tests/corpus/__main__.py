"""Store today's answers to the corpus: python -m tests.corpus"""

from tests.corpus import SUBJECTS, expected, store

if __name__ == "__main__":
    for subject in SUBJECTS:
        store(subject, expected(subject))
