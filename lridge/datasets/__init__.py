"""Small public data sets. Each call returns a fresh DataFrame. NOTICE.txt holds the licences."""

from importlib import resources

import pandas as pd

from lridge.data.files.read import read_data

__all__ = ["alzheimer", "beetles", "breast", "covid", "credit", "frogs", "heart"]


def frogs() -> pd.DataFrame:
    """Load the presence of Southern Corroboree frogs at 212 sites in the Snowy Mountains of New South Wales.

    Returns
    -------
    pandas.DataFrame
        ``present`` (1 if frogs were found); ``northing`` and ``easting``; ``altitude`` (m); ``distance`` to the
        nearest extant population (m); potential breeding ``pools``; potential breeding ``sites`` within 2 km;
        and the spring means ``rain``, ``min_temp`` and ``max_temp``.

    See Also
    --------
    read_data : Read a file of your own.

    Notes
    -----
    Source: D. Hunter (2000), MSc thesis, University of Canberra; as published in the R package DAAG for
    Maindonald and Braun, *Data Analysis and Graphics Using R*, with the columns renamed. DAAG 1.18 carried the
    same values under an unlimited-use licence.

    Examples
    --------
    >>> frogs().shape
    (212, 10)
    """
    return _load("frogs")


def heart() -> pd.DataFrame:
    """Load 22 physical and blood measurements of sixteen patients, nine of whom had a heart attack.

    Returns
    -------
    pandas.DataFrame
        ``heart_attack`` and the measurements: more columns than rows.

    See Also
    --------
    alzheimer : Many markers on more patients.

    Notes
    -----
    Source: D. Göksülük (2011), *Penalized Logistic Regression*, MSc thesis, Dokuz Eylül University, appendix B.
    The printed header omits ``smoking``, which table 4.5 of the thesis places after ``obesity``.

    Examples
    --------
    >>> heart().shape
    (16, 23)
    """
    return _load("heart")


def credit() -> pd.DataFrame:
    """Load the credit defaults of 18 occupation groups.

    Returns
    -------
    pandas.DataFrame
        The ``defaults`` among ``n`` people in each ``occupation``.

    See Also
    --------
    covid : A factor of many levels, with other variables.

    Notes
    -----
    Source: P. Corbett (2001), *Accuracy of Logistic Models and Receiver Operating Characteristic Curves*, PhD
    thesis, University of Warwick, table 5.2. The table prints proportions; the defaults are those times n,
    rounded. They add up to 172 of 1,072, where the thesis's text says 199.

    Examples
    --------
    >>> credit().shape
    (18, 3)
    """
    return _load("credit")


def beetles() -> pd.DataFrame:
    """Load the mortality of flour beetles at eight doses of carbon disulphide.

    Returns
    -------
    pandas.DataFrame
        The beetles ``killed`` of those ``exposed`` at each log10 ``dose``.

    See Also
    --------
    credit : Another table of counts.

    Notes
    -----
    Source: C. I. Bliss (1935), The calculation of the dosage-mortality curve, *Annals of Applied Biology*, 22,
    134-167.

    Examples
    --------
    >>> beetles().shape
    (8, 3)
    """
    return _load("beetles")


def covid() -> pd.DataFrame:
    """Load the first SARS-CoV-2 tests of 4,463 people at 63 clinics and wards of one hospital.

    Returns
    -------
    pandas.DataFrame
        ``positive``; ``age`` (years); ``gender``; the ``day`` of the pandemic, from 4 to 45; ``drive_through``
        (1 if the specimen was taken at such a site); and the ``clinic``.

    See Also
    --------
    credit : One factor alone.

    Notes
    -----
    Source: A. E. Obstfeld, from the Children's Hospital of Philadelphia in 2020; as ``covid_testing`` in the R
    package medicaldata, under the MIT licence. These are each person's first valid test, up to day 45, with the
    columns renamed. The source anonymised, shifted and permuted the data, so draw no medical conclusion from them.
    In particular only 55 people are aged 6 to 17, and the high risk at those ages is probably an artefact.

    Examples
    --------
    >>> covid().shape
    (4463, 6)
    """
    return _load("covid")


def alzheimer() -> pd.DataFrame:
    """Load 127 proteins in the spinal fluid of 333 people, 91 of whom had mild cognitive impairment.

    Returns
    -------
    pandas.DataFrame
        ``impaired``; ``age`` (years); ``male``; ``e4``, the number of APOE e4 alleles; the established markers
        ``tau``, ``p_tau`` and ``Ab_42``; and 124 exploratory markers, whose names start with ``csf_``.

    See Also
    --------
    heart : More columns than rows.

    Notes
    -----
    Source: R. Craig-Schapiro and others (2011), Multiplexed immunoassay panel identifies novel CSF biomarkers for
    Alzheimer's disease diagnosis and prognosis, *PLoS ONE*, 6, e18850; as ``ad_data`` in the R package modeldata,
    under the MIT licence. The markers are on that package's transformed scales, rounded to four digits. Its age
    column, which is 1 - 1 / years, is turned back into years.

    Examples
    --------
    >>> alzheimer().shape
    (333, 131)
    """
    return _load("alzheimer")


def breast() -> pd.DataFrame:
    """Load two cohorts of women with node-positive breast cancer: 1,542 in Rotterdam and 623 in Germany.

    Returns
    -------
    pandas.DataFrame
        ``cohort``; ``relapse`` (1 for recurrence or death within two years); ``age`` (years); ``menopause`` (1 if
        past it); the tumour's ``size`` (mm, in three classes) and ``grade``; the number of positive ``nodes``; the
        progesterone and oestrogen receptors ``pgr`` and ``er``; and ``hormones`` (1 for hormonal treatment).

    See Also
    --------
    alzheimer : Clinical variables with many markers.

    Notes
    -----
    Source: the Rotterdam tumour bank and a trial of the German Breast Cancer Study Group, as used by P. Royston and
    D. Altman (2013), External validation of a Cox prognostic model, *BMC Medical Research Methodology*, 13, 33;
    from ``rotterdam`` and ``gbsg`` in the R package survival, under the LGPL. Women whose follow-up ended without
    an event within two years are left out: 4 in Rotterdam and 63 in Germany. That raises the German risks a little.

    Examples
    --------
    >>> breast().groupby("cohort").relapse.sum().to_dict()
    {'Germany': 165, 'Rotterdam': 466}
    """
    return _load("breast")


def _load(name: str) -> pd.DataFrame:
    with resources.as_file(resources.files(__name__) / f"{name}.csv") as path:
        return read_data(path)
