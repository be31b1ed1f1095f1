<?php
// As drivers.php, for the libraries on top of PHP's drivers.
require 'Illuminate/Database/autoload.php';
require 'Doctrine/DBAL/autoload.php';
require 'adodb/adodb.inc.php';
[, $mysql, $postgres] = $argv;
ini_set('mysqli.default_socket', "$mysql/socket");
touch($sqlite = "$mysql/sqlite");

function connect(string $library, string $engine) {
    global $mysql, $postgres, $sqlite;
    [$driver, $host, $user, $name] = [
        'mariadb' => ['mysql', 'localhost', 'root', 'test'],
        'postgres' => ['pgsql', $postgres, 'postgres', 'postgres'],
        'sqlite' => ['sqlite', '', '', $sqlite],
    ][$engine];
    $place = ['host' => $host, 'unix_socket' => "$mysql/socket"];
    if ($library == 'Laravel') {
        $manager = new Illuminate\Database\Capsule\Manager();
        $manager->addConnection(['driver' => $driver, 'database' => $name, 'username' => $user] + $place);
        return $manager->getConnection();
    }
    if ($library == 'Doctrine') {
        $place += $engine == 'sqlite' ? ['path' => $name] : ['dbname' => $name, 'user' => $user];
        return Doctrine\DBAL\DriverManager::getConnection(['driver' => "pdo_$driver"] + $place);
    }
    $link = ADONewConnection(['mysql' => 'mysqli', 'pgsql' => 'postgres9', 'sqlite' => 'sqlite3'][$driver]);
    $link->Connect($driver == 'pgsql' ? "host=$host user=$user" : $host, $driver == 'mysql' ? $user : '', '', $driver == 'pgsql' ? '' : $name);
    return $link;
}

$links = [];
foreach (['mariadb', 'postgres', 'sqlite'] as $engine) {
    $links[$engine] = connect('Laravel', $engine);
    $links[$engine]->unprepared('CREATE TABLE IF NOT EXISTS t (a INT)');
}
while ($line = fgets(STDIN)) {
    [$engine, $call, $text, $values] = json_decode($line, true);
    [$library, $method] = explode('::', $call);
    $links[$engine]->unprepared('DELETE FROM t');
    ob_start();
    try {
        $works = @connect($library, $engine)->$method($text, ...($values ? [$values] : [])) !== false;
    } catch (Throwable) {
        $works = false;
    }
    ob_end_clean();
    gc_collect_cycles();
    $sevens = $links[$engine]->table('t')->where('a', 7)->count();
    echo $works && $sevens == substr_count($text, 'INSERT') ? "works\n" : "fails\n";
}
