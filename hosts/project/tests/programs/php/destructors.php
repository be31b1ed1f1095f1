<?php
// An object may be freed at any moment, so what its destructor changes gives no proof.
class Appends { function __destruct() { global $late; $late .= '+'; } }
function global_changed(mysqli $db) { global $late; $o = new Appends; $late = 'SELECT 1'; unset($o); $db->query($late); } // expect: unknown
function global_assigned_first(mysqli $db) { global $late; $late = 'SELECT 1'; new Appends; $db->query($late); } // expect: unknown
function changed_for_the_next_round(mysqli $db, array $rows) { global $late; $late = 'SELECT 1';
  foreach ($rows as $row) { $db->query($late); new Appends; } } // expect: unknown
function no_object_made(mysqli $db) { global $late; $late = 'SELECT 1'; $db->query($late); } // expect: valid
function other_global(mysqli $db) { global $other; $other = 'SELECT 1'; new Appends; $db->query($other); } // expect: valid
function fault_still_found(mysqli $db) { global $late; $o = new Appends; $late = 'SELECT , 1'; $db->query($late); } // expect: syntax

class Shared { static $text; static function spoil() { self::$text .= '+'; } }
class Calls { function __destruct() { Shared::spoil(); } }
function static_changed_by_a_callee(mysqli $db) { Shared::$text = 'SELECT 1'; new Calls; $db->query(Shared::$text); } // expect: unknown

class Draft { public $sql = 'SELECT 1'; }
class Owner { function __construct(private Draft $draft) {} function __destruct() { $this->draft->sql .= '+'; } }
function field_of_another(mysqli $db) { $d = new Draft; new Owner($d); $db->query($d->sql); } // expect: unknown

class Defer { function __construct(private $action) {} function __destruct() { ($this->action)(); } }
function scope_guard(mysqli $db) { $q = 'SELECT 1'; $g = new Defer(function () use (&$q) { $q .= '+'; }); $g = null; $db->query($q); } // expect: unknown

class Bound { private $target; function __construct(&$target) { $this->target = &$target; } function __destruct() { $this->target .= '+'; } }
function reference_in_a_field(mysqli $db) { $q = 'SELECT 1'; new Bound($q); $db->query($q); } // expect: unknown

class Cleans { public $statement = 'SELECT 1'; function reset() { $this->statement = ''; } function __destruct() { $this->reset(); } }
function own_field(mysqli $db) { $c = new Cleans; $db->query($c->statement); } // expect: valid
