"""Words of statistical offices' tables in several languages, as patterns.

They are written as `labels.plain` leaves them: in lower case and without accents. They say what
values cannot, and spare a note where values can.
"""

TOTAL_WORDS = (
    "tot|totale|totalt|totaal|sum|insgesamt|zusammen|gesamt|ensemble|i alt|alls|samtliga|yhteensa"
    "|overall|kokku|ogo[lł]em|razem|celkem|osszesen|ukupno|всего|합계|계|전국|総数|合計"
    "|toplam|is viso|kopa|spolu|skupaj|jumlah|συνολο|合计|总计|оба пола"
    "|ambos sexos|bada konen|begge kj?ønn?|alder i alt|alle aldre"
)
UNKNOWN_WORDS = (
    "unknown|unk|not (stated|known|specified|reported)|unspecified|unstated|missing|unbekannt"
    "|inconnu|desconocid[oa]|no consta|ignorad[oa]|onbekend|okand|uppgift saknas|uoppgitt|uoplyst"
    "|tuntematon|nieustalon[ya]|미상|不詳"
)
FEMALE_WORDS = (
    "females?|fem|wom[ae]n|girls?|weiblich|frauen|femmes|feminin|mujer(es)?|mulheres|femmine|donne"
    "|vrouwen|meisjes|kvinnor|flickor|kvinner|jenter|kvinder|piger|naiset|tytot|konur|naised"
    "|kobiety|zeny|zene|zenske|moterys|sievietes|nok|femei|kad[ıi]n|perempuan|γυναικες|женщины"
    "|女|女性"
)
MALE_WORDS = (
    "males?|m[ae]n|boys?|mannlich|manner|hommes|masculin|hombres?|varones|homens|maschi|uomini"
    "|mannen|jongens|pojkar|menn|gutter|mænd|drenge|miehet|pojat|karlar|mehed|mezczyzni|muzi"
    "|muskarci|moski|vyrai|viriesi|ferfi(ak)?|barbati|erkek|laki-laki|ανδρες|мужчины|男|男性"
)
MORE = (
    "over|above|older|more|higher|further|later|subsequent|up|mehr|alter|weitere?s?|plus|mas|mais"
    "|piu|oltre|ouder|meer|hoger|aldre|eldre|fler|flere|derover|wiecej|vice"
    "|volgende?|dalsze|vyssi"
)
LESS = "under|below|younger|less|jonger|yngre|derunder|menos|moins|mniej"
BELOW = "unter|moins de|menos de|menor(?:es)? de|meno di|jonger dan|alle|ponizej"
AND = "and|or|&|und|oder|et|ou|y|o|e|of|en|och|og|eller|i|a"
YEARS_OLD = "ages?d?|years?|yrs?|y|x|old|of|mothers?|jahren?|jahre|ans|anos?|anni|ar|jaar|lata?|let"

# Names of columns
YEAR = (
    "jahr|ano|anno|annee|ar|aar|tid|vuosi|aasta|jaar|periode?n?|periodo|rok|y[ıi]l|годы?|연도|시점"
    "|年|.*年度|年次|年份"
)
AGE = (
    "alter( der mutter)?|edad( de la madre)?|eta( della madre)?|idade( da mae)?"
    "|((moderns|moders|mors) )?alder"
    "|(aidin )?ika|aldur|leeftijd( van de moeder)?|wiek( matki)?|vek( matky)?|возраст"
    "|.*연령별?|(母の)?年齢|年龄"
)
ORDER = (
    "geburtenfolge|orden( de(l)? nacimiento)?|rang( de naissance)?|ordningsnummer|paritet"
    "|(lapsen )?jarjestysluku|rangnummer|kolejnosc urodzenia|출산순위별?|出生順位"
    "|孩次|胎次"
)
SEX = "sex|gender|geschlecht|sexe|sexo|sesso|geslacht|kon|kj?ønn?|sukupuoli|kyn|sugu|p[lł]ec"
REGION = "land|pais|pays|alue|omrade|kommune?|fylke|lan|시도별"
BIRTHS_WORDS = (
    "geburten|lebendgeborene|nacimientos|nacidos vivos|nascidos vivos|nati( vivi)?|naissances"
    "|(levande )?fodda|(levende ?)?fødte"
    "|(elavana )?syntyneet"
)
PEOPLE_WORDS = "bevolkerung|poblacion|folkmangd|befolkning|folketal|vaesto"
DEATHS_WORDS = (
    "gestorbene|sterbefalle|defunciones|deces|morti|obitos|overledenen|doda|døde|kuolleet|zgony"
)
THOUSANDS = (
    "ths|tsd|tausend|milliers|miles|migliaia|milhares|tusen(tal)?|tuhatta|tys"
    "|тыс|ribu|بالالف|بالألف"
)
VALUE = "wert|anzahl|valor|valore|valeur|antal|indhold|wartosc|persone[rn]|personas|personnes"
PER = "per|je|auf|pour|por( cada)?|pr|na|op|на"
FATHER = "father|vater|padre|pere|pai|vader|fader|isan|ojca"
