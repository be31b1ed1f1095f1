// Functions, closures, classes and promises.
const { Pool } = require('pg');
const pool = new Pool();

function numbered(sql) {
    let count = 0;
    return pool.query(sql.replace(/\?/g, () => `$${++count}`));
}

function many(sql, items) {
    if (items.length === 0) return;
    return pool.query(sql.replace('???', items.map(() => '1').join(',')));
}

async function transaction(work) {
    const client = await pool.connect();
    try {
        await client.query('BEGIN'); // expect: valid
        return await work(client);
    } finally {
        client.release();
    }
}

exports.wrappers = async (items) => {
    numbered('SELECT 1 WHERE a = ? AND b = ?'); // expect: valid
    numbered('SELECT 1 WHERE a = ? b = ?'); // expect: syntax
    numbered(`SELECT 1 WHERE a IN (0${items.map(() => ', ?').join('')}) AND b = ?`); // expect: valid
    numbered(`SELECT 1 WHERE a IN (0${items.map(() => ' ?').join('')}) AND b = ?`); // expect: syntax
    many('SELECT 1 WHERE a IN (???)', items); // expect: valid
    many('SELECT 1 WHERE a IN ???', items); // expect: syntax
    await transaction(async (client) => {
        await client.query('SELECT 1'); // expect: valid
        await client.query('SELECT 1,'); // expect: syntax
    });
};

exports.closures = (flag) => {
    let sql = 'SELECT 1 FROM t', keyword = ' WHERE ';
    const where = (test) => { sql += keyword + test; keyword = ' AND '; };
    if (flag) where('a = 1');
    where('b = 2');
    limit();
    pool.query(sql); // expect: valid
    if (flag) where(')');
    pool.query(sql); // expect: syntax
    const send = (text) => pool.query(text);
    send('SELECT 1'); // expect: valid
    send('SELECT 1 1'); // expect: syntax
    function limit() { sql += ' LIMIT 1'; }
};

class Select {
    #tests = [];
    static verb = 'SELECT';
    constructor(table, ...columns) {
        this.table = table;
        this.columns = columns;
    }
    static of(table) { return new Select(table, '*'); }
    where(test) {
        this.#tests.push(test);
        return this;
    }
    get clause() { return this.#tests.length > 0 ? ` WHERE ${this.#tests.join(' AND ')}` : ''; }
    toString() { return `${Select.verb} ${this.columns.join(', ')} FROM ${this.table}${this.clause}`; }
}

class Page extends Select {
    constructor(table) { super(table, 'id'); }
    toString() { return super.toString() + ' LIMIT 10'; }
}

function Counter(table) { this.table = table; }
Counter.prototype.sql = function () { return 'SELECT count(*) FROM ' + this.table; };

exports.classes = (flag) => {
    const select = Select.of('t');
    if (flag) select.where('a = 1').where('b = 2');
    pool.query(`${select}`); // expect: valid
    pool.query(select.where('ORDER BY a').toString()); // expect: syntax
    pool.query(new Page('t').where('a = 1') + ''); // expect: valid
    pool.query(new Page('t') + ' WHERE a = 1'); // expect: syntax
    pool.query(new Counter('t').sql()); // expect: valid
    pool.query(new Counter('').sql()); // expect: syntax
};

function builder(table) {
    const parts = [`SELECT 1 FROM ${table}`];
    return {
        add(part) { parts.push(part); return this; },
        text: () => parts.join(' '),
    };
}

function* columns(flag) {
    yield 'a';
    if (flag) yield* ['b', 'c'];
}

const spaced = (strings, ...values) => strings.reduce((all, part, i) => all + values[i - 1] + part);

exports.factories = (flag) => {
    pool.query(builder('t').add('WHERE a = 1').text()); // expect: valid
    pool.query(builder('t').add('LIMIT 1').add('WHERE a = 1').text()); // expect: syntax
    pool.query(`SELECT ${[...columns(flag)].join(', ')}`); // expect: valid
    pool.query(`SELECT ${[...columns(flag)].join(' ')}`); // expect: syntax
    pool.query(spaced`SELECT ${'a'} FROM ${'t'}`); // expect: valid
};

async function order(flag) {
    if (flag) throw new Error('no order');
    return 'ORDER BY a';
}

exports.promises = async (flag) => {
    await pool.query(`SELECT 1 ${await order(false)}`); // expect: valid
    await order(flag).catch(() => 'ORDER BY').then(clause => pool.query(`SELECT 1 ${clause}`)); // expect: syntax
    const [a, b] = await Promise.all([order(false), Promise.resolve('LIMIT 1')]);
    await pool.query(`SELECT 1 ${a} ${b}`); // expect: valid
    await pool.query(`SELECT 1 ${await new Promise(resolve => resolve(b))} ${a}`); // expect: syntax
};
