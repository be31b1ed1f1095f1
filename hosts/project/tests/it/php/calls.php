<?php
// Reads lines from standard input. For `call NAME`, calls the function with generated arguments and
// prints, for each call, a function that makes it again and what that sends, both in hexadecimal.
// For `sign NAME`, prints the function's result type and the positions that it takes by reference.

const TEXTS = ['', 'a', 'Ab c', " it's \"x\" ", 'a,b,', '<b>&amp;&x;</b>', "12\n", '-7', '0', '1.50', '1e1', 'a\\b\\0', "l1\nl2\r\n",
    '12ab', 'ff', 'é', '/a/b.c', 'a@b.cd', '"a\\ b"@c.de', '10.0.0.1', 'http://a/\'', 'yes'];
const NUMBERS = [0, 1, 1, 2, 3, -1, -2, 5, 16, 50, 1234];
const LISTS = ['[]', "['a']", "['b', 'a', 'b', '']", '[3, 1, 2]', "['k' => 'x', 'y', 7 => 'z']", "[5 => 'a', 2 => 'b']",
    "['k' => 'a', 'n' => 1]", "[['n' => 'a'], ['m' => 'b', 'k' => 1]]"];
const PATTERNS = ['/a/', '/(\w)(b)?/i', '/^\d+$/', '/\s*/', '/,|(?<n>b)/u', '/\bc/', '/(?<=a)b/', '/(\d+)\.(\d+)/'];
// The values for parameters of these names, as code.
const BY_NAME = [
    'algo' => ["'md5'", "'crc32'"],
    'callback' => ['fn($a, $b = 1) => is_array($a) ? "<$a[0]>" : $a . (is_array($b) ? 2 : $b)', 'fn($a) => $a == 1'],
    'characters' => ["'a..c'", "', '", "\"'%\""],
    'column_key' => ["'n'", "'k'", 'null'],
    'encoding' => ["'UTF-8'", 'null'],
    'filter' => [257, 258, 259, 273, 274, 275, 515, 516, 517, 518, 519, 520, 522, 523],
    'flags' => [0, 1, 2, 3, 4, 7, 11, 19, 35, 51, 256],
    'format' => ["'%s|%d'", "'%05d%%'", "'Y-m-d U \\\\a'", "'%2\$s %1\$.2f'", "'c jS'"],
    'from_encoding' => ["'UTF-8'"],
    'to_encoding' => ["'UTF-8'", "'ASCII'"],
    'options' => [0, 128, 2, 16777216, 67108864, 134217728, "['options' => ['min_range' => 1, 'default' => 3]]", '[]'],
    'replacement' => ["'x'", "''", "'[\$1|\\\\2|\${0}]'", "['p', 'q']"],
    'timestamp' => [0, -99999999999, 999999999999, 'null'],
    'type' => ["'int'", "'string'", "'array'", "'bool'", "'float'", "'null'"],
];

function one_of(array $values) { return $values[mt_rand(0, count($values) - 1)]; }

function argument(ReflectionParameter $parameter): string {
    $name = $parameter->getName();
    if ($name == 'pattern') return var_export(one_of(PATTERNS), true);
    if (isset(BY_NAME[$name])) return one_of(BY_NAME[$name]);
    $types = strtr((string) ($parameter->getType() ?? 'mixed'), ['?' => 'null|', 'mixed' => 'string|string|int|array|bool|null']);
    return match (one_of(explode('|', $types))) {
        'string' => '"' . addcslashes(one_of(TEXTS), "\"\\\n\r\$") . '"',
        'int' => one_of(NUMBERS),
        'float' => one_of([-0.25, 12.5, 999.75]),
        'bool' => one_of(['true', 'false']),
        'null' => 'null',
        default => one_of(LISTS),
    };
}

// The parameters and the body of a function that makes one call, and the values for its parameters.
function generated_call(ReflectionFunction $function): array {
    $all = $function->getParameters();
    $count = mt_rand($function->getNumberOfRequiredParameters(), count($all) + (int) $function->isVariadic());
    [$parameters, $values, $names, $start, $shown] = [[], [], [], '', ''];
    for ($at = 0; $at < $count; $at++) {
        $parameter = $all[min($at, count($all) - 1)];
        $code = argument($parameter);
        $value = eval("return $code;");
        $names[] = $name = "\$a$at";
        $shown .= $parameter->isPassedByReference() ? " . show($name)" : '';
        // The analysis is told the value, or only its type, or that it comes from a request.
        $type = get_debug_type($value);
        $told = in_array($type, ['string', 'int', 'bool', 'array']) ? mt_rand(0, 4) : 0;
        // The models name the entities of constants only.
        if (in_array($function->getName(), ['htmlentities', 'filter_var']) && $value === 'é') $told = 0;
        if ($told == 3 && $type == 'string') {
            $_GET[$at] = $value;
            $start .= "$name = \$_GET[$at]; ";
        } elseif ($told >= 3) {
            $parameters[] = "$type $name";
            $values[] = $value;
        } else {
            $start .= "$name = $code; ";
        }
    }
    $call = $function->getName() . '(' . implode(', ', $names) . ')';
    return ['(' . implode(', ', $parameters) . ") { $start\$r = $call; mysql_query(show(\$r)$shown); }", $values];
}

function mysql_query($text) { $GLOBALS['sent'] = $text; }

[, $seed, $wanted, $show] = $argv;
eval($show);
while ($line = fgets(STDIN)) {
    [$task, $name] = explode(' ', trim($line));
    if (!function_exists($name)) continue;
    $function = new ReflectionFunction($name);
    if ($task == 'sign') {
        $references = array_filter($function->getParameters(), fn($parameter) => $parameter->isPassedByReference());
        echo "sign $name ", $function->getReturnType() ?? 'mixed', ' ', implode(',', array_keys($references)), "\n";
        continue;
    }
    for ([$try, $made] = [0, 0]; $try < 400 && $made < $wanted * min(count($function->getParameters()) + 1, 4); $try++) {
        mt_srand(crc32("$seed $name $try"));
        [$code, $values] = generated_call($function);
        try { call_user_func_array(eval("return function $code;"), $values); } catch (Throwable) { continue; }
        if (strlen($sent) > 200 || !preg_match('//u', $sent)) continue;
        echo "call $name ", bin2hex($code), ' ', bin2hex($sent), "\n";
        $made++;
    }
}
