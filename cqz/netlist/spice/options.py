"""The settings of `.options`: those that change the circuit, and those known to leave it alone."""

import re
from dataclasses import dataclass

from cqz.errors import InputError, Location, quote

#: Accuracy, iteration, output and the sizes of transistors, in ngspice, LTspice, WRspice, JoSIM
#: and HSPICE.
_HARMLESS = """
absmos abstol absv absvar acct accurate acout altinit autostop badmos3 baudrate brief bypass captab
chgtol co convabsstep converge convlimit convstep corrector correctortol cptime dcmu dcoddstep dcon
dcstep defad defas defl defw delay delmax delmin dphimax dvdt extprec fast fastaccess filetype
fixedstep flagloads forcegmin fpemode fractx gmax gmin gmindc gminfirst gminsteps hspice ingold
interp interplev itlpz jjaccel keepopinfo klu lennam limpts limtim list loadthrds loopthrds lvlcod
lvltim maxclocks maxdata maxevtiter maxopalter maxord maxstep maxwarns meascplxfmt measdgt measfail
measform measout method minbreak minclocks mindeltagmin ngdebug noacct noadjoint noasciiplot nobreak
node noinit noiter nojjtp noklu nomarch nomatsort nomod nomode noopac noopalter noopiter nopage
nopoints norefvalue noshellopts notopologycheck nowarn num_threads numdgt oldlimit oldsteplim opts
pivrel pivtol plotabstol plotreltol plotvntol plotwinsize post probe ptrantau ramptime rampup
rawfile rawfmt reltol relv relvar renumber runlvl savecurrents scale scalm seed seedinfo solver
sparse spice3 srcstepmethod srcsteps sstol startclocks steptype submaps topologycheck trantrace
trapcheck trapratio trtol trytocompact txinterp units unwrap useadjoint vntol warn warnstep wl
wnflag xmu xtrtol
"""
_HARMLESS_KEYS = frozenset(_HARMLESS.split())
#: Each adds a resistor or a conductance to every node or inductor.
_LOSSES = ("rshunt", "gshunt", "gfarad", "gfloat", "dampinductors", "thev_induc", "rseries")
_TEMPERATURES = ("temp", "tnom")
_ITERATION_LIMIT = re.compile("itl[0-9]+(?:gmin|src)?")
_SETTING = re.compile(
    r"""([^\s=,]++)(?:(?:\s*+=\s*+|\s++(?=[-.0-9]))(\{[^{}]*+\}|'[^']*+'|"[^"]*+"|[^\s,]++))?"""
)


@dataclass
class Options:
    #: The capacitance from every node to ground, as written, and where.
    cshunt: tuple[str, Location] | None = None
    #: Whether the deck names a temperature, so that temperature coefficients take effect.
    has_temperature: bool = False
    #: "global" if a parameter overrides those of its name in the subcircuits below, or "local".
    parhier: str | None = None

    def read(self, text: str, at: Location, in_script: bool) -> list[str]:
        """Take in one card's settings, and give those that are ignored but might have mattered."""
        ignored = []
        for name, value in _SETTING.findall(text):
            key = name.casefold()
            if key == "cshunt" and in_script:
                # ngspice has built the circuit by the time that a script runs.
                ignored.append("cshunt in a script")
            elif key == "cshunt":
                if self.cshunt is not None and self.cshunt[0] != value:
                    raise InputError("duplicate-key", "cshunt is given twice.", "Keep one of them.")
                self.cshunt = value, at
            elif key == "parhier" and value.casefold() in ("global", "local"):
                self.parhier = value.casefold()
            elif key in _TEMPERATURES:
                self.has_temperature = True
            elif key in _LOSSES:
                ignored.append(key)
            elif key not in _HARMLESS_KEYS and not _ITERATION_LIMIT.fullmatch(key):
                cause = (
                    f"cqz does not know the option {quote(name)}, which might change the circuit."
                )
                remedy = "Remove it if it only steers the simulator. Write out any element it adds."
                raise InputError("unknown-key", cause, remedy)
        return ignored
