// Texts, arrays and objects.
const { Pool } = require('pg');
const util = require('util');
const db = new Pool();

const TABLE = 'books';
const COLUMNS = ['id', 'title'];
const ORDER = Object.freeze({ old: 'year', recent: 'year DESC' });

exports.templates = (flag) => {
    db.query(`SELECT ${COLUMNS.join(', ')} FROM ${TABLE}${flag ? ' WHERE id = 1' : ''}`); // expect: valid
    db.query(`SELECT id FROM ${TABLE} ${flag ? 'WHERE' : ''} id = 1`); // expect: syntax
    db.query(`SELECT id FROM ${TABLE} ${flag && 'WHERE id = 1'}`); // expect: syntax
    db.query('SELECT \'a\x62\u0063\u{64}\'\tFROM t'); // expect: valid
    db.query(String.raw`SELECT '\d' FROM ${TABLE}`); // expect: valid
    db.query(util.format('SELECT %s FROM t LIMIT %d', 'id', 3)); // expect: valid
    db.query('SELECT id FROM t ORDER BY ' + ORDER[flag ? 'old' : 'recent']); // expect: valid
};

exports.sums = (flag, count) => {
    let sql = 'SELECT id FROM t';
    const limit = 1 + 2;
    sql = sql + ' LIMIT ' + limit;
    db.query(sql); // expect: valid
    const [start, end] = ['SELECT id FROM t', flag ? 'WHERE a = 1' : ''];
    db.query(start + end); // expect: syntax
    let marks = '';
    for (let i = 0; i < count; i++) marks += i + ', ';
    db.query(`SELECT ${marks}0`); // expect: valid
    db.query(`SELECT 1 WHERE 1 IN (${marks.slice(0, -2)})`); // expect: syntax
    if (marks) db.query(`SELECT 1 WHERE 1 IN (${marks.slice(0, -2)})`); // expect: valid
    if (marks) db.query(`SELECT 1 WHERE 1 IN (${marks.replace(/, $/, '')})`); // expect: valid
};

exports.nothing = (flag) => {
    const [unset, cleared] = [undefined, flag ? null : 'a'];
    db.query(`SELECT 1 WHERE a IS ${null}`); // expect: valid
    db.query(`SELECT 1 WHERE a IS ${unset}`); // expect: syntax
    db.query(`SELECT 1 FROM ${cleared !== undefined ? cleared : 'b'}`); // expect: syntax
    db.query(`SELECT 1 FROM ${cleared ?? 'b'}`); // expect: valid
    db.query(`SELECT 1 FROM ${cleared != null ? cleared : 'b'}`); // expect: valid
};

exports.zero = (maybe) => {
    if (!maybe && maybe !== undefined && maybe !== null && maybe !== '') db.query('SELECT FROM FROM'); // expect: syntax
};

exports.emptyArrays = (items) => {
    const marks = items.map((_, i) => i + 1).join(', ');
    if (items) db.query(`SELECT 1 WHERE a IN (${marks})`); // expect: syntax
    if (items.length) db.query(`SELECT 1 WHERE a IN (${marks})`); // expect: valid
    if (items?.length > 0) db.query(`SELECT 1 WHERE a IN (${items.map(() => 1)})`); // expect: valid
    db.query(`SELECT 1 WHERE a IN (${Array(items.length).fill('1').join()})`); // expect: syntax
    db.query(`SELECT 1 WHERE a IN (${[0, ...Array.from({ length: items.length }, () => 1)].join()})`); // expect: valid
};

exports.clauses = (filters) => {
    const where = [];
    if (filters.a) where.push('a = 1');
    if (filters.b !== undefined) where.push('b = 2');
    db.query(`SELECT 1 FROM t WHERE ${where.join(' AND ')}`); // expect: syntax
    db.query(`SELECT 1 FROM t ${where.length ? 'WHERE ' + where.join(' AND ') : ''}`); // expect: valid
    db.query(`SELECT 1 FROM t ${where ? 'WHERE ' + where.join(' AND ') : ''}`); // expect: syntax
    db.query(['SELECT 1 FROM t', filters.a && 'WHERE a = 1', 'LIMIT 1'].filter(Boolean).join(' ')); // expect: valid
    db.query(['SELECT 1 FROM t', filters.a && 'WHERE a = 1', filters.b && 'ORDER BY b'].filter(Boolean).join(' ')); // expect: valid
    db.query(['SELECT 1 FROM t', filters.a && 'WHERE a = 1', filters.b && 'WHERE b = 1'].filter(Boolean).join(' ')); // expect: syntax
    db.query(['SELECT 1 FROM t', ...(filters.a ? ['WHERE', 'a = 1'] : []), null].join(' ')); // expect: valid
};

exports.records = (flag) => {
    const changes = { ...(flag && { title: 'x' }) };
    const set = (all) => Object.keys(all).map(name => `${name} = 1`).join(', ');
    db.query(`UPDATE t SET ${set(changes)}`); // expect: syntax
    db.query(`UPDATE t SET ${set({ year: 1, ...changes })}`); // expect: valid
    const { title = 'y', ...others } = { ...changes, year: 2 };
    db.query(`SELECT ${title} FROM t WHERE ${Object.entries(others).map(([k, v]) => `${k} = ${v}`).join(' AND ')}`); // expect: valid
    const query = { text: 'SELECT 1' }, same = query;
    if (flag) same.text += ' FROM';
    db.query(query); // expect: syntax
    delete changes.title;
    db.query(`SELECT 1 ${Object.keys(changes)}`); // expect: valid
};

exports.collections = (flag, items) => {
    const joins = new Set(['JOIN a ON true']), parts = new Map([['from', 'FROM t']]);
    joins.add(flag ? 'JOIN a ON true' : 'JOIN b ON true');
    if (flag) parts.set('where', 'WHERE true');
    db.query(`SELECT 1 ${parts.get('from')} ${[...joins].join(' ')} ${parts.get('where') ?? ''}`); // expect: valid
    db.query(`SELECT 1 FROM t ORDER BY 1 ${parts.get('where')}`); // expect: syntax
    db.query(items.reduce((sql, item) => `${sql} OR a = 1`, 'SELECT 1 WHERE false')); // expect: valid
    const tests = items.map(item => ({ sql: 'a = 1', item }));
    db.query(['SELECT 1 WHERE true', ...tests.map(it => it.sql)].join(' AND ')); // expect: valid
    const pairs = items.map(item => ['a', 1]);
    db.query(['SELECT 1 WHERE true', ...pairs.map(([name, value]) => `${name} = ${value}`)].join(' AND ')); // expect: valid
    let all = ['a'];
    for (const item of items) all = [...all, 'b'];
    db.query(`SELECT ${all.join(', ')}`); // expect: valid
};

exports.control = (count, flag) => {
    let sql = 'SELECT 1 FROM t';
    switch (count) {
        case 0: sql += ' WHERE';
        case 1: sql += ' a = 1'; break;
        default: sql += ' LIMIT 1';
    }
    db.query(sql); // expect: syntax
    var list = 'a';
    outer: for (const a of [1, 2]) {
        for (const b of [1, 2]) {
            if (flag) continue outer;
            list += ', b';
        }
    }
    db.query(`SELECT ${list}`); // expect: valid
    sql = 'SELECT (';
    try {
        if (flag) throw new Error('early');
        sql += '1)';
    } catch {
        sql += '2';
    }
    db.query(sql); // expect: syntax
};
