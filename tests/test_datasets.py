from lridge import datasets


def test_frogs():
    frogs = datasets.frogs()
    assert " ".join(frogs) == "present northing easting altitude distance pools sites rain min_temp max_temp"
    assert (len(frogs), frogs.present.sum()) == (212, 79)


def test_heart():
    assert (datasets.heart().shape, datasets.heart().heart_attack.sum()) == ((16, 23), 9)


def test_credit():
    credit = datasets.credit()
    assert (len(credit), credit.n.sum(), credit.defaults.sum()) == (18, 1072, 172)


def test_beetles():
    assert datasets.beetles()[["exposed", "killed"]].sum().tolist() == [481, 291]


def test_covid():
    covid = datasets.covid()
    assert (len(covid), covid.positive.sum(), covid.clinic.nunique()) == (4463, 254, 63)


def test_alzheimer():
    alzheimer = datasets.alzheimer()
    assert (len(alzheimer), alzheimer.impaired.sum(), alzheimer.filter(regex="^csf_").shape[1]) == (333, 91, 124)


def test_breast():
    assert datasets.breast().cohort.value_counts().to_dict() == {"Rotterdam": 1542, "Germany": 623}
