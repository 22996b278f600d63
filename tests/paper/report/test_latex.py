from aotd_paper.report import latex, markup


def test_mathematics_becomes_text_with_styles():
    pieces = latex.pieces(r"{\boldmath $1.0{\pm}0.2$} $T=N\Delta t,\ \eta_1^0\times10^{-3}$ my\_a")
    expected = "<b>1.0 ± 0.2</b> T=NΔt, η<sub>1</sub><sup>0</sup>×10<sup>−3</sup> my_a"
    assert markup.typeset(pieces) == expected


def test_text_is_escaped_and_powers_of_ten_are_spelled_out():
    assert markup.text("<b> 8e+08, 1e-06") == "&lt;b&gt; 8 × 10<sup>8</sup>, 10<sup>−6</sup>"
