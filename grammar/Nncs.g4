// The .nncs language; docs/language.md gives its meaning.
//
// One token of lookahead decides every choice. The generated parser is then plain switches, and a short run
// pays nothing to warm up ANTLR's prediction cache.
// Some rules accept a little more than the language does, so that the frontend can say what is wrong.
grammar Nncs;

// The word `if`, where the frontend has found a `then` for it. Elsewhere it is a name.
tokens { IF }

file: declaration* EOF;

// The argument of --set.
replacement: name '=' expression EOF;

declaration
  : importation | constant | function | variables | definition | network
  | assumption | controller | plant | event | horizon | spec | settings
  ;

importation: 'import' (STRING | name ('.' name)*) ';';
constant: 'const' name '=' expression ';';
function: 'fn' name '(' names? ')' '=' expression ';';
variables: role=('state' | 'param' | 'disturbance' | 'input') variable (',' variable)* ';';
variable: name ('[' size=expression ']')? ('in' region | '=' value=expression)?;
assumption: 'assume' expression ';';
definition: 'let' (name | '[' names ']') '=' expression ';';
controller: 'controller' 'every' expression block;
plant: 'plant' block;
event: 'when' expression block;
horizon: 'horizon' expression unit=NAME? ';';

// After 'at', the bare names `end` and `samples` are keywords.
spec
  : 'spec' name ':' (quantifier=('always' | 'never' | 'eventually') lasting='always'?)? condition=expression
    ('until' goal=expression)? ('during' interval)? ('at' time=expression)? ';'
  ;

settings: 'settings' fields;
fields: '{' field* '}';
field: name '=' expression ';';

network
  : 'network' title=name
    ('from' STRING outputs? ('as' precision=name)? ('with' names)? ';' | '{' 'input' expression ';' layer* '}')
  ;
outputs: 'output' STRING (',' STRING)*;
layer: 'dense' sum name fields;

// Statements, of the controller and the plant alike.

block: '{' statement* '}';
statement: definition | assignment | equation | stage | cases | block;
assignment: (target PRIME? | '[' target (',' target)* ']') '=' expression ';';
equation: 'next' target '=' expression ';';
target: name subscript?;
stage: which=('pre' | 'post') block;
cases: 'cases' arms;
arms: '{' arm* '}';
arm: ('otherwise' | expression) ARROW statement;

// Expressions, from loosest to tightest.

expression: (IF expression 'then' expression 'else')* disjunction ('implies' disjunction)*;
disjunction: conjunction ('or' conjunction)*;
conjunction: negation ('and' negation)*;
negation: 'not' negation | sum relation*;
relation: op=(LESS | LESS_EQUAL | GREATER | GREATER_EQUAL | EQUAL | NOT_EQUAL) sum | 'in' region;
sum: product (ops+=(PLUS | MINUS) product)*;
product: unary (ops+=(TIMES | DIVIDE) unary)*;
unary: sign=(MINUS | PLUS) unary | primary subscript* ('^' unary)?;
primary: NUMBER | name arguments? | '(' expression ')' | list;
subscript: '[' (first=expression slice? | slice) ']';
slice: ':' expression?;
arguments: '(' (expression (',' expression)*)? ')';
list: '[' expression ('for' name 'in' sum ':' sum | (',' expression?)*) ']';
region: list | name | '{' expression (',' expression)* '}';
interval: '[' expression ',' expression ']';

names: name (',' name)*;
name: NAME | 'as' | 'assume' | 'dense' | 'else' | 'every' | 'for' | 'from' | 'implies' | 'output' | 'then'
  | 'until' | 'when' | 'with';

// Keywords.

ALWAYS: 'always';
AND: 'and';
AS: 'as';
ASSUME: 'assume';
AT: 'at';
CASES: 'cases';
CONST: 'const';
CONTROLLER: 'controller';
DENSE: 'dense';
DISTURBANCE: 'disturbance';
DURING: 'during';
ELSE: 'else';
EVENTUALLY: 'eventually';
EVERY: 'every';
FN: 'fn';
FOR: 'for';
FROM: 'from';
HORIZON: 'horizon';
IMPLIES: 'implies';
IMPORT: 'import';
IN: 'in';
INPUT: 'input';
LET: 'let';
NETWORK: 'network';
NEVER: 'never';
NEXT: 'next';
NOT: 'not';
OR: 'or';
OTHERWISE: 'otherwise';
OUTPUT: 'output';
PARAM: 'param';
PLANT: 'plant';
POST: 'post';
PRE: 'pre';
SETTINGS: 'settings';
SPEC: 'spec';
STATE: 'state';
THEN: 'then';
UNTIL: 'until';
WHEN: 'when';
WITH: 'with';

// Punctuation, with the typographic forms that come along when a formula is pasted.

LEFT_PAREN: '(';
RIGHT_PAREN: ')';
LEFT_BRACKET: '[';
RIGHT_BRACKET: ']';
LEFT_BRACE: '{';
RIGHT_BRACE: '}';
COMMA: ',';
SEMICOLON: ';';
COLON: ':';
DOT: '.';
ASSIGN: '=';
POWER: '^';
PLUS: '+';
MINUS: Dash;
TIMES: [*\u00B7\u00D7\u22C5];
DIVIDE: '/';
LESS: '<';
LESS_EQUAL: '<=' | '\u2264';
GREATER: '>';
GREATER_EQUAL: '>=' | '\u2265';
EQUAL: '==';
NOT_EQUAL: '!=' | '\u2260';
ARROW: '->' | '\u2192';
PRIME: ['\u2019\u2032];

NUMBER: ([0-9]+ ('.' [0-9]*)? | '.' [0-9]+) ([eE] ('+' | Dash)? [0-9]+)?;
STRING: '"' ~["\n]* '"';

// Latin, Greek and Cyrillic letters; after the first, also digits, subscript digits and combining accents.
NAME
  : [a-zA-Z_\u00B5\u00C0-\u00D6\u00D8-\u00F6\u00F8-\u024F\u0388-\u04FF]
    [a-zA-Z_\u00B5\u00C0-\u00D6\u00D8-\u00F6\u00F8-\u024F\u0388-\u04FF0-9\u0300-\u036F\u2080-\u2089]*
  ;

SPACE: [ \t\n\f\u000B\u00A0\u2000-\u200B\u202F\u205F\u3000\uFEFF]+ -> skip;
LINE_COMMENT: '//' ~[\n]* -> skip;
BLOCK_COMMENT: '/*' .*? '*/' -> skip;

// Mistakes. The frontend explains each, and none reaches the parser.

FOREIGN_OPERATOR: '**' | '&&' | '||' | '~=' | '<>' | '=>' | '=<' | ':=' | '.*' | './' | '.^' | [!~&|];
FOREIGN_COMMENT: [#%] ~[\n]*;
OPEN_COMMENT: '/*';
OPEN_STRING: '"' ~["\n]*;
STRAY: .;

fragment Dash: [\-\u2013\u2212];
