<?php
// Libraries over the drivers. Dialect: mysql Drivers: checked

use Doctrine\DBAL\{Connection, DriverManager};
use Illuminate\Support\Facades\DB;

class User extends Illuminate\Database\Eloquent\Model {}

function laravel() {
    DB::select('SELECT * FROM t WHERE a = ?', [1]); // expect: valid
    DB::update('UPDATE t SET a = ' . $_GET['a']); // expect: injection
    DB::connection('other')->statement('DROP TABEL t'); // expect: syntax
    \DB::unprepared('DELETE t WHERE'); // expect: syntax
    \DB::insert('t', ['a' => 1]);
    DB::select(DB::raw('SELECT 1 FROM')); // expect: syntax
    DB::table('t')->where('a', 1)->whereRaw('b > ? AND', [1]); // expect: syntax
    DB::table('t')->selectRaw('COUNT(*) AS n'); // expect: valid
    DB::table('t')->orderBy(DB::raw($_GET['order'])); // expect: injection
    User::orderByRaw('a DESC, ' . $_GET['order']); // expect: injection
}

function laravel_has_the_server_prepare() {
    DB::statement('DELETE FROM t; DELETE FROM u'); // expect: syntax
    DB::select('SHOW TABLES LIKE ?', ['t']); // expect: syntax
    DB::statement('LOCK TABLES t READ'); // expect: valid
    DB::selectFromWriteConnection('SELECT a FROM'); // expect: syntax
    DB::connection()->selectResultSets('SELECT a FROM'); // expect: syntax
    DB::table('t')->rawValue('max(a'); // expect: syntax
    User::fromQuery('SELECT * FROM users WHERE a = ' . $_GET['a']); // expect: injection
    User::groupByRaw('a,'); // expect: syntax
}

function doctrine_pastes_keys(Connection $connection) {
    $connection->fetchOne(query: 'SELECT a FROM'); // expect: syntax
    $connection->insert('t', ['a' => $_GET['a'], 'b' => 2]); // expect: valid
    $connection->update('t', ['order' => 1], ['id' => 1]); // expect: syntax
    $connection->delete($_GET['table'], ['id' => 1]); // expect: injection
}

function adodb_drivers() {
    [$postgres, $mysql, $pdo] = [ADONewConnection('postgres9'), ADONewConnection('mysqli'), ADONewConnection('pdo')];
    $mysql->Execute('SELECT a FROM t WHERE b = :b', ['b' => 1]); // expect: syntax
    $pdo->Execute('SELECT a FROM t WHERE b = :b', ['b' => 1]); // expect: valid
    $postgres->GetOne("SELECT a FROM t WHERE j ? 'k'"); // expect: valid
    $mysql->GetOne("SELECT a FROM t WHERE b = '" . $mysql->addQ($_GET['b']) . "'"); // expect: valid
    $postgres->GetOne("SELECT a FROM t WHERE b = '" . $postgres->addQ($_GET['b']) . "'"); // expect: injection
    $mysql->SelectLimit('SELECT a FROM t WHERE b = ?', 10, 0, [1]); // expect: valid
    $mysql->SelectLimit('SELECT a FROM t LIMIT 5', 10); // expect: syntax
    $mysql->CachePageExecute(60, 'SELECT a FROM t;', 10, 1); // expect: syntax
}

function doctrine(Connection $connection) {
    $connection->fetchAllAssociative('SELECT * FROM t WHERE a = :a', ['a' => 1]); // expect: valid
    $connection->executeStatement('DELETE FROM t WHERE a = ' . $connection->quote($_GET['a'])); // expect: valid
    DriverManager::getConnection(['driver' => 'pdo_pgsql'])->fetchOne('SELECT a FROM t LIMIT 1, 2'); // expect: syntax
}

function adodb() {
    $db = ADONewConnection('postgres9');
    $db->Execute('SELECT a::text FROM t WHERE b = ' . $db->qstr($_GET['b']) . ' AND c = ' . $db->Param('c'), [1]); // expect: valid
    $db->CacheGetOne(60, 'SELECT a FROM t WHERE'); // expect: syntax
    $db->SelectLimit("SELECT a FROM t WHERE b = '$_GET[b]'", 10); // expect: injection
}

function odbc($link) {
    odbc_exec($link, 'SELECT a FROM t WHERE b = ' . $_GET['b']); // expect: injection
    odbc_prepare($link, 'SELECT a FROM t WHERE b = ?'); // expect: valid
}

function subclasses_of_pdo(Pdo\Pgsql $postgres) {
    $postgres->query('SELECT a::text FROM t'); // expect: valid
    (new Pdo\Sqlite(getenv('DSN')))->exec(statement: 'PRAGMA foreign_keys = ON'); // expect: valid
}

function wordpress(array $ids, string $name) {
    global $wpdb;
    $wpdb->query($wpdb->prepare("SELECT DATE_FORMAT(NOW(), '%%H:%%s') FROM %i WHERE a = %d AND b = '%s'", $name . 'x', 1, $_GET['b'])); // expect: valid
    $wpdb->query($wpdb->prepare('SELECT * FROM t WHERE a = %d AND b = %s', [1, $_GET['b']])); // expect: valid
    $wpdb->query($wpdb->prepare('SELECT * FROM %1$s WHERE a = %2$d', 't', 1)); // expect: valid
    $wpdb->query($wpdb->prepare('SELECT * FROM t WHERE a = %1$s', $_GET['id'])); // expect: injection syntax
    $wpdb->query($wpdb->prepare('SELECT * FROM t LIMIT %f', 5)); // expect: syntax
    $wpdb->query($wpdb->prepare('SELECT * FROM t LIMIT %d', $_GET['n'])); // expect: syntax
    $wpdb->query($wpdb->prepare('SELECT * FROM t WHERE a = %d AND b = %s', 1)); // expect: unknown
    if ($ids) $wpdb->query($wpdb->prepare('SELECT * FROM t WHERE a IN (' . implode(',', array_fill(0, count($ids), '%s')) . ')', $ids)); // expect: valid
    $wpdb->query($wpdb->prepare("SELECT * FROM t WHERE a LIKE '%%%s%%'", $_GET['s'])); // expect: valid
    $wpdb->query($wpdb->prepare('SELECT * FROM t WHERE a = 7 %%%s', $_GET['s'])); // expect: injection syntax
    $wpdb->query("SELECT '" . wp_unslash(esc_sql($_GET['s'])) . "'"); // expect: injection
    $wpdb->query("SELECT '" . esc_url($_GET['s'], null, 'db') . "'"); // expect: injection
    $wpdb->query("SELECT '" . sanitize_title($_GET['s'], $_GET['f']) . "'"); // expect: injection
    $wpdb->query("SELECT '" . __('Today', 'domain') . "'"); // expect: unknown
}
#### attribute.php
<?php // expect: injection
echo "<p title='" . esc_js($_GET['s']) . "'>x</p>";
#### cdata.php
<?php // expect: unknown
echo '<p>' . esc_xml($_GET['s']) . '</p>';
