"""What suggests that a column which was not recognised holds one of the optional inputs.

A clue never makes a column be read. It only earns a note, so these lists can afford to be broad. Each is a regular
expression for a header in lower case, without accents, and with one space between its words.
"""

from typing import NamedTuple


class Clue(NamedTuple):
    assumed: str  # what holds while the input is missing
    strong: str  # enough, if the values are possible
    weak: str  # enough, if the values are possible and no word of the header is in OTHER_SUBJECTS
    unless: str = r"(?!)"  # rules the input out, whatever else the header says


HOUR = r"\b(h|hrs?|std|oh|bh|fh|uur|uren|ore|tim)\b|hour|stunde|heure|hora|timm|timer|godzin"
PER_PERIOD = {
    "days": r"\b(d|days?|daily|tage?|taglich|j|jours?|dias?|diari[ao]s?|giorn[oi]|dag|dagen|dagar|hpd)\b",
    "weeks": r"\b(w|wks?|weeks?|weekly|wochen?|semaines?|semanas?|settiman[ae]|weken|veck(a|or))\b",
    "months": r"\b(mo|mths?|months?|monthly|monate?|mois|mes|meses|mes[ei]|maand|manad)\b",
    "years": r"\b(y|yrs?|years?|yearly|annual|annum|pa|a|jahr|an|annee|anual|ano|anno|jaar|ar)\b",
}
_HOW_MANY = (
    r"\b(n|qty|qte|quant\w*|count|cnt|units|pcs|nb|(number|num|no|nr) (of|in|off))\b"
    r"|anzahl|\banz\b|menge|stuck|\bstk\b|cantidad|\bcant\b|\bqtde?\b|\bqta\b|aantal|antal|nombre|liczba|ilosc|unidades"
)

CATALOGUE_CLUES = {
    "distribution": Clue("every life is taken for a Weibull", r"distr|\bdist\b|verteilung|\bloi\b", r"."),
    "target_fill_rate": Clue(
        "no fill rate is aimed at",
        r"\bfill|servi\w* ?(le?ve?l|grad|niv|rate|target)|\b(c?sl|sla|svc|lgrad)\b|(taux|niv\w+|livello) .*servi"
        r"|lieferbereit",
        r"target|\btgt\b|goal|servi|avail|\bziel|objecti|objetivo|verfugbar|disponib",
    ),
    "usage_per_year": Clue(
        "a position is taken to run all 8,760 hours of the year",
        rf"(run|op|duty|betrieb|lauf|drift|draai|fonction|funcion|marche|servi|flight|engine)\w* ?({HOUR})"
        rf"|({HOUR}).*({'|'.join(PER_PERIOD.values())}|oper|run|fonction|funcion|marche|uso)"
        r"|utili[sz]|duty|run ?time|laufzeit|auslastung|jahres\w*stunden|\bhp[dy]\b",
        rf"{HOUR}|usage|\buse\b|\butil|\buso\b|nutzung|shifts|schicht|uptime|mileage",
        unless=r"down|outage|instal|lead|cost|life|mtb",
    ),
    "downtime_cost": Clue(
        "waiting for a spare is taken to cost nothing",
        r"down ?time|outage|stock ?out|shortage|back ?order.*cost|(lost|loss).*prod|prod.*(lost|loss)|stillstand"
        r"|stilstand|fehlmengen|produktionsausfall|rupture|\barret|\bparad[ao]|\bfermo|\bdt cost",
        r"penalt|\bloss|\bdt\b|\bdown\b|\bidle|stoppage|ausfall|unavail|indispon|verlust|\bperte|perdida",
        unless=r"count|events|^down ?time (in )?(hours|hrs|h|days|minutes)$",
    ),
    # Before the lead time, which a header in days suggests as well: of two equal clues, the first is taken.
    "review_period": Clue(
        "the stock is taken to be watched all the time",
        r"review\w* (period|int|cycle|freq|every)|\b((re)?order|replen|mrp|planning)\w* (cycle|interval|freq|every)"
        r"|(bestell|dispo|uberwachungs)\w*(zyklus|rhythmus|intervall)|(period|interval)\w* .*(revis|revue|reappro)",
        r"\breview",
        unless=r"cycle time|cost|price|\b(pm|maint\w*|design|fmea|rcm)\b",
    ),
    "lead_time": Clue(
        "orders are taken to arrive at once",
        r"\blead ?(t|d|w|m)|\b(p?lt|ldt|l t|plifz|wbz|pdt|tat)\b|liefer(zeit|frist|dauer)|beschaffungs?(zeit|dauer)"
        r"|\bdelai|\bplazo|\bprazo|lever(ans|ings)?ti|ledtid|tempo .*(consegna|entrega)|tiempo .*entrega|czas dostawy"
        r"|\b(del|dely|dlv|deliv|repl|procur|suppl|vendor|transit|ship|resupp|purch)\w* .*(time|days|weeks|wks)",
        r"\blead\b|deliv|\bdel\b|replen|procure|transit|turnaround|liefer|entrega|consegna|\bappro|\bwait"
        rf"|{PER_PERIOD['days']}|{PER_PERIOD['weeks']}",
    ),
    "location": Clue(
        "failures are taken to be possible from age 0",
        r"gamma|\u03b3|\bt ?(0|zero)\b|fail\w* ?free|\bffp\b|ausfallfrei|(min\w*|guarant\w*) ?life|mindestlebens"
        r"|(loc\w*|shift|lage|third|3rd) ?param|weibull (3|loc|thr|shift|offset)",
        r"thresh|offset|\bshift\b|\btau\b|schwell|\bseuil|umbral|soglia|incubation",
    ),
    "max_age": Clue(
        "no age limit is kept to",
        r"\bmax\w* ?(\w+ )?(age|life|hours|hrs|cycles|alter|lebens|nutzung|interval)"
        r"|(age|life|vie|vida|edad) .*(lim|max)"
        r"|\b(tbo|llp)\b|hard ?time|hochstalter|mandat|statutory|retire|(replace|discard|scrap) (by|at|after|life)",
        r"\blimit|\blimite|grenz|expir",
    ),
    "min_order_qty": Clue(
        "orders may be of any size",
        r"\bmoq|\bmin\w* ?(ord|lot|buy|purch|batch|po\b)|(ord|lot|commande|pedido|ordine|compra)\w* .*\bmin"
        r"|\bmin\w* .*(commande|pedido|ordine|compra)|mindest(bestell|los|menge|abnahme)|\b(bstmi|minbm)\b",
        r"\bmin\w* (qty|quant|menge)|\b(qty|qte|quant\w*|cant\w*) min",
    ),
    "max_order_qty": Clue(
        "orders may be of any size",
        r"\bmax\w* ?(ord|lot|buy|purch|batch|po\b|bestell|los)|(ord|lot|commande|pedido|ordine|compra)\w* .*\bmax"
        r"|hochst(bestell|los|menge)|\bbstma\b",
        r"\bmax\w* (qty|quant|menge)|\b(qty|qte|quant\w*|cant\w*) max",
    ),
    "order_multiple": Clue(
        "orders may be of any size",
        r"multipl[eo]s?\b|\b(spq|vpe|bstrf)\b|rundung|verpackungs|gebinde|colisage|conditionnement|per (pack|box|case)"
        r"|\b(pack|pkg|box|case|carton)\w* (qty|quant|size|of)|\b(ord|lot)\w* (mult|incr)",
        r"\bpack\b|\bpkg\b|rounding|increment|(lot|batch) size|losgro",
    ),
    "installed": Clue(
        "one position is taken to use each part",
        r"instal|\binst\b|fleet|\bpopul|\bpop\b|\bqp[aem]\b|in (service|use|operation)|fitted|verbaut|eingebaut"
        r"|einbau(menge|stellen|orte)|en (service|uso)|\bparc\b|flotte|\bflota|\bbom q|where used"
        r"|(units|qty) per (site|plant|machine|asset)|\bmontes?\b",
        rf"{_HOW_MANY}|\b(machines|assets|vehicles|equipments|pumps|sockets|maschinen|equipos)\b",
        unless=rf"cost|price|time|date|year|avail|order|purch|receiv|\blot\b|batch|{HOUR}",
    ),
}
RECORD_CLUES = {
    "event": Clue(
        "every removal is taken for a failure",
        r"\bcens|zensi|\bsusp|\b(is|has) fail|fail\w* (flag|ind|y n)|\bf s\b|\bs f\b|ausgefallen",
        r"fail|event|stat(e|us|ut)|reason|outcome|result|grund|ausfall|zustand|ereignis|\betat|panne|defaill|estado"
        r"|\bfall[ao]|falha|guasto|motiv?[of]|\bdelta\b|surviv|\bdead\b|broke|planned|running|remov",
        unless=r"^(machine|asset|equipment|unit|vehicle|model|make)( type)?$",
    ),
    "count": Clue(
        "each record is taken for one unit",
        r"\bfreq|\bfrec|haufig|effectif|in state",
        rf"{_HOW_MANY}|^(w(eight|t)s?|no|nr|number)$",
    ),
}
STOCK_CLUES = {
    "backorders": Clue(
        "nothing is taken to be owed",
        r"back ?ord|\bb ?o\b|\bowed\b|\breserv|committed|allocated|ruckstand|reliquat",
        r"(?!)",
    ),
    "on_order": Clue(
        "nothing is taken to be on order",
        r"order|\bpos?\b|transit|incoming|inbound|\bopen\b|outstanding|bestellt|commande|pedido",
        r"(?!)",
        unless=r"reorder|back|\bmin|\bmax|point|cost|price|value|multiple|date|\blast\b|\b(no|nr|number)$",
    ),
}
# What a list of running units may hold that would change how its rows are to be counted.
IN_SERVICE_CLUES = {
    "each row is taken for one unit": r"^(qty|quantity|count|(number|no) of units|anzahl)\b",
    "every row is taken for a unit that still runs": r"remov|uninstall|ausbau",
    "ages are taken to be in the unit of the part's life": r"^(units?|uom|unit of measure|einheit)$",
}

# Things that a parts list or a log holds, and that are none of our inputs.
OTHER_SUBJECTS = (
    r"desc|\bname\b|\btext\b|comment|remark|\bnotes?\b|suppl|vendor|manufact|\bmfr\b|maker|brand|\bbin|shelf|\brack"
    r"|aisle"
    r"|\bslot|\brow\b|\bline\b|store|warehouse|plant|\bsite|\barea\b|\bzone|depot|\bdept|cent(er|re)\b|account|\bgl\b"
    r"|stock|\bhand\b|onhand|\b[qs]oh\b|invent|on order|\bopen\b|reserv|balance|reorder|\brop\b|safety|issue|consum"
    r"|demand"
    r"|\bsold\b|\bused\b|\blast\b|\bytd\b|^year\b|\byear (of|built)|(model|build|install\w*) year|\bdate|\bdatum"
    r"|warrant"
    r"|weight .|\bkg\b|\bmass\b|length|width|height|diam|\bmm\b|volt|\bkw\b|\brpm\b|press|temp\b|temperat|volume"
    r"|\bid\b|\bcode\b|serial|\bs ?n\b|\bref|\brev|version|\bindex\b|\btag (no|number)|drawing|\bean\b|phone|\bzip\b"
    r"|(?<!^)\b(no|nr|number)$|critical|priorit|\brank|\babc\b|\bclass|group|categ|\bmode\b|\bposition$|\buom\b"
    r"|currency"
    r"|price|\bvalue\b|discount|\btax|\bvat\b|margin|labou?r|repair|\bmttr\b|technician|operator|owner|buyer|planner"
    r"|scenario|factor|^base |\br2\b|\brho\b|confidence|\bfailures\b|suspensions"
    r"|bezeichn|beschreib|lieferant|herstell|lager|bestand|\bwerk|baujahr|gewicht|preis|nummer"
    r"|\b(labst|lgpbe|lgort|lifnr)\b"
    r"|design|libelle|fournis|emplace|magasin|casier|\bprix|poids|proveedor|ubicac|almacen|existenc|precio|\bpeso"
    r"|fornit"
    r"|fornec|estoque|giacenza|leverancier|leverantor|voorraad"
)
