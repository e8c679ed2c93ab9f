"""Head rules for the common treebanks.

A rule is a list of searches: a direction to scan the children in, then categories. `>` parts
better categories from worse ones. If no search finds a child, the first direction decides.
"""

from collections.abc import Mapping, Sequence

RuleTable = Mapping[str, Sequence[str]]

_NOUN = "NN NNS NNP NNPS NML NX POS"
_VERB = "VBD VBZ VBP MD VB VBN VBG"
_NOUN_PHRASE = [f"right {_NOUN}", "left NP", "right $ ADJP > CD QP > JJ JJR JJS RB PRP DT"]

PENN: RuleTable = {
    "S": ["left VP > S > SBAR SINV SQ > ADJP UCP > NP"],
    "SINV": [f"left {_VERB} > VP > S SINV > ADJP NP"],
    "SQ": [f"left {_VERB} > VP SQ"],
    "SBAR": ["left WHNP WHPP WHADVP WHADJP > IN DT > S SQ SINV SBAR FRAG"],
    "SBARQ": ["left SQ > S SINV SBARQ FRAG"],
    "VP": [f"left TO {_VERB} > VP > ADJP > NN NNS NP"],
    "NP": _NOUN_PHRASE,
    "NML": _NOUN_PHRASE,
    "NX": _NOUN_PHRASE,
    "NAC": _NOUN_PHRASE,
    "PP": ["left IN TO > VBG VBN RP > PP"],
    "ADJP": ["right JJ JJR JJS > ADJP > VBN VBG > NN NNS QP $ > RB RBR RBS ADVP"],
    "ADVP": ["right RB RBR RBS > ADVP > JJ JJR JJS > IN > NP NN CD"],
    "QP": ["right $ > CD > NN NNS > JJ JJR RB DT"],
    "WHNP": ["left WDT WP WP$ > WHNP WHADJP WHPP"],
    "WHPP": ["left IN TO"],
    "WHADJP": ["right JJ ADJP > WRB"],
    "WHADVP": ["right WRB"],
    "PRT": ["right RP"],
    "CONJP": ["right CC > RB IN"],
    "RRC": ["right VP > NP ADVP ADJP PP"],
    "LST": ["right LS"],
    **{label: ["left"] for label in ("FRAG", "INTJ", "PRN", "UCP", "X")},
}

_NOMINAL = "NN NE MPN PN NP CNP"

NEGRA: RuleTable = {
    "S": ["left VVFIN VAFIN VMFIN VVIMP VAIMP > VP CVP > S CS"],
    "VP": ["right VVINF VVIZU VVPP VZ VAINF VAPP VMINF VMPP > VP CVP"],
    "VZ": ["right VVINF VAINF VMINF VVIZU"],
    "NP": [f"right NN NE MPN PN > {_NOMINAL} > PPER PDS PIS PRELS PWS PRF > CARD ADJA AP"],
    "PP": [f"left APPR APPRART APPO KOKOM PROAV > {_NOMINAL}"],
    "AP": ["right ADJA ADJD > CAP AP AA > CARD NM ADV"],
    "AVP": ["right ADV > AVP PROAV ADJD"],
    "AA": ["right ADJD ADJA"],
    "NM": ["right CARD NN"],
    **{label: ["right"] for label in ("MPN", "PN", "MTA")},
    **{f"C{label}": ["left"] for label in ("S", "VP", "VZ", "NP", "PP", "AP", "AVP", "AC", "CP")},
    **{label: ["left"] for label in ("CO", "CH", "DL", "ISU", "QL")},
}

_VERBAL = "ww WW verb"
_COMPLEMENTISER = "vg VG comp vz VZ prep MWU"

ALPINO: RuleTable = {
    **{label: [f"left {_VERBAL}"] for label in ("SMAIN", "SV1")},
    **{label: [f"right {_VERBAL}"] for label in ("SSUB", "INF", "PPART", "PPRES")},
    **{label: [f"left {_COMPLEMENTISER}"] for label in ("CP", "TI", "OTI", "AHI", "SVAN")},
    "NP": ["left n N noun name > spec SPEC MWU > NP", "right vnw VNW tw TW ww WW adj ADJ"],
    "PP": ["left vz VZ prep > MWU > bw BW"],
    "AP": ["right adj ADJ > vnw VNW tw TW ww WW > MWU"],
    "ADVP": ["right bw BW adv > adj ADJ"],
    "DETP": ["right tw TW num > vnw VNW lid LID det"],
    "CONJ": ["left vg VG"],
    "DU": ["left SMAIN SV1 WHQ > CONJ DU"],
    **{label: ["left"] for label in ("REL", "WHREL", "WHSUB", "WHQ", "MWU")},
}

BUILT_IN: Mapping[str, RuleTable] = {"penn": PENN, "negra": NEGRA, "alpino": ALPINO}
