// Runs programs with a `pg` that prints each query, and the places of the calls that led to it.
// Each exported function is called with every combination of the values for its parameters' names.
const Module = require('module');
const path = require('path');

const VALUES = {
    flag: [true, false],
    count: [0, 1, 2, 3],
    items: [[], [1], [1, 2, 3]],
    maybe: [undefined, null, 0, '', 'x'],
    filters: [{}, { a: 1 }, { a: 1, b: 2 }, { b: null }],
};

class Pool {
    query(query) {
        const places = new Error().stack.match(/[\w-]+\.js:\d+/g);
        console.log(`=${Buffer.from(query.text ?? query).toString('hex')} ${places.join(' ')}`);
        return Promise.resolve({ rows: [] });
    }
    async connect() { return this; }
    release() {}
}
const load = Module._load;
Module._load = (name, ...rest) => (name === 'pg' ? { Pool } : load(name, ...rest));
Error.stackTraceLimit = 50;

async function run(work) {
    const names = work.toString().match(/\(([^)]*)\)/)[1].match(/[a-z]+/g) ?? [];
    const all = names.reduce((all, name) => all.flatMap(some => VALUES[name].map(it => [...some, it])), [[]]);
    for (const values of all) {
        await work(...structuredClone(values));
    }
}

(async () => {
    for (const file of process.argv.slice(2)) {
        for (const work of Object.values(require(path.resolve(file)))) {
            await run(work);
        }
    }
})();
