<?php
// Sends texts through PHP's real drivers. Each line of input is a JSON list of an engine, a call, a
// text and the values to bind; each line of output says whether the text did all that it says.
[, $mysql, $postgres] = $argv;
$mysqli = fn () => new mysqli('localhost', 'root', '', 'test', 0, "$mysql/socket");
$pdo = fn ($engine) => match ($engine) {
    'mariadb' => new PDO("mysql:unix_socket=$mysql/socket;dbname=test", 'root'),
    'postgres' => new PDO("pgsql:host=$postgres;dbname=postgres", 'postgres'),
    'sqlite' => new PDO("sqlite:$mysql/sqlite"),
};
$links = [];
foreach (['mariadb', 'postgres', 'sqlite'] as $engine) {
    $links[$engine] = $pdo($engine);
    $links[$engine]->exec('CREATE TABLE t (a INT)');
}
$pg = pg_connect("host=$postgres user=postgres");
$sqlite = new SQLite3("$mysql/sqlite");

while ($line = fgets(STDIN)) {
    [$engine, $call, $text, $values] = json_decode($line, true);
    $link = $links[$engine];
    $link->exec('DELETE FROM t');
    try {
        $result = @match ($call) {
            'mysqli::query' => $mysqli()->query($text),
            'mysqli::multi_query' => ($own = $mysqli())->multi_query($text) && ($own->next_result() || true),
            'mysqli::prepare' => ($own = $mysqli())->prepare($text)->execute(array_values($values)),
            'pg_query' => pg_query($pg, $text),
            'pg_query_params' => pg_query_params($pg, $text, $values),
            'SQLite3::exec' => $sqlite->exec($text),
            'SQLite3::query' => $sqlite->query($text),
            'SQLite3::prepare' => (function () use ($sqlite, $text, $values) {
                $statement = $sqlite->prepare($text);
                foreach (array_values($values) as $index => $value) {
                    $statement->bindValue($index + 1, $value);
                }
                return $statement->execute();
            })(),
            'PDO::exec' => $pdo($engine)->exec($text),
            'PDO::query' => $pdo($engine)->query($text),
            'PDO::prepare' => $pdo($engine)->prepare($text)->execute($values),
        };
        $works = $result !== false;
    } catch (Throwable) {
        $works = false;
    }
    $result = null;
    // Each INSERT adds a 7, unless it was passed over or its placeholder got no value.
    $sevens = $link->query('SELECT count(*) FROM t WHERE a = 7')->fetchAll()[0][0];
    echo $works && $sevens == substr_count($text, 'INSERT') ? "works\n" : "fails\n";
}
