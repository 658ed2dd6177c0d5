// No root element here has an `address` or a `port`, so the JVM opens no port.

/** A stream and the processors that read it. */
export interface Case {
  readonly stream: string;
  readonly nested?: string;
  readonly steps?: string;
  readonly extra?: string;
}

const trades = "id,city,price,count\n1,Köln,2.5,3\n2,Bonn,10.25,1\n3,Köln,0.125,12\n4,Ulm,99.9,7\n5,Bonn,1.0,2\n";

export const inputs = {
  "trades.csv": trades,
  "trades.csv.gz": trades,
  "cities.csv": "name,river\r\nKöln,Rhein\r\nUlm,Donau\r\n",
  "odd.csv": `# a comment\n"a",b;c\n007,-.5,.5\n1e3, 3,3000000000\n"x","1.5",true\n1,,\n,,5,6,7\n"p,q";r\n+5,-0,-0.0
2147483647,-2147483648,2147483648\n5.,1.5e10, 2.5 \n1.5d,1.2.3,-\n0.1234567890123456789,12345678.9,0.0001\n#x\n`,
  "spaced.txt": "a  b\tc\n1 2.5   x\n",
  "log.txt": "[10] GET /a b\n[200] PUT /c\n",
  "events.json": `{"zeta":1,"alpha":2.5,"name":"a/b \\"é\\"","none":null,"on":true,"big":12345678901}\n\n[1]
{kind:plain,'n':-3}\n{"list":[1,2.0,"x",null],"inner":{"q":1,"b":{"k":1e3}}}
{${Array.from({ length: 30 }, (_, index) => `"key${index * 7}":${index}`)}}\n`,
};

const csv = (file: string, more = ""): string => `class="stream.io.CsvStream" url="file:${file}" ${more}`;
const onTrades = (steps: string, extra = ""): Case => ({ stream: csv("trades.csv"), steps, extra });
const pair = (prefix: string): string =>
  `<stream id="${prefix}1" ${csv("trades.csv", 'limit="3"')}/><stream id="${prefix}2" ${csv("cities.csv")}/>`;
const json = 'class="stream.io.JSONStream" url="file:events.json"';

export const sources: Record<string, Case> = {
  typing: { stream: csv("odd.csv") },
  gzip: { stream: csv("trades.csv.gz", 'limit="4" sequenceKey="n" prefix="p"') },
  // From 256 on, the JVM drops zeros from the counter and so repeats itself.
  counter: { stream: 'class="stream.io.IndexStream" limit="256" sequenceKey="n"' },
  keys: { stream: csv("trades.csv", 'keys="x,y"') },
  headless: { stream: csv("cities.csv", 'header="false"') },
  regex: { stream: csv("spaced.txt", 'separator="\\s+"') },
  lines: { stream: 'class="stream.io.LineStream" url="file:log.txt" format="[%(at)] %(verb) %(rest)"' },
  json: { stream: json },
  random: { stream: 'class="stream.io.RandomStream" keys="a,b" limit="2000"' },
  gaussian: { stream: 'class="stream.generator.GaussianStream" attributes="10,2,0,1" seed="1" limit="2000"' },
  sequential: { stream: 'class="stream.io.multi.SequentialMultiStream"', nested: pair("s") },
  merged: { stream: 'class="stream.io.multi.MergeAllMultiStream"', nested: pair("m") },
};

export const flows: Record<string, Case> = {
  sum: onTrades('<Skip condition="%{data.count} &lt; 3"/><Sum keys="price,count" prefix="sum:"/>'),
  average: onTrades('<Average keys="price"/><Maxima keys="count" prefix="most:"/>'),
  branch: onTrades(
    `<If condition="%{data.city} == 'Bonn' or %{data.price} > 50 and %{data.count} != 1">
       <SetValue key="note" value="\${greeting} in %{data.city}!"/><SetValue key="n" value="12"/></If>`,
  ),
  reshape: onTrades('<RenameKey from="id" to="key"/><RemoveKeys keys="c*,!city"/><CreateID start="5"/>'),
  within: onTrades('<WithKeys keys="price,city"><RemoveKeys keys="city"/><SetValue key="x" value="true"/></WithKeys>'),
  every: onTrades('<Every n="2"><SetValue key="even" value="%{data.id}"/></Every><SelectKeys keys="/e/"/>'),
  parse: onTrades('<stream.parser.ParseDouble keys="count,city" default="-1"/>'),
  lookup: onTrades(
    '<Lookup lookup="rivers" key="city"/>',
    '<service id="rivers" class="stream.lookup.CsvDatabase" url="file:cities.csv" key="name"/>',
  ),
};

export const writers: Record<string, Case> = {
  csv: { stream: csv("odd.csv"), steps: '<stream.io.CsvWriter url="file:out/odd.csv" separator=";"/>' },
  some: onTrades('<stream.io.CsvWriter url="file:out/some.csv" keys="c*" condition="%{data.count} > 2"/>'),
  split: onTrades('<stream.io.CsvWriter url="file:out/id-%{data.id}.csv.gz"/>'),
  json: { stream: json, steps: '<stream.io.JSONWriter url="out/events.json"/>' },
  lines: onTrades('<stream.io.LineWriter file="out/lines.txt" format="%{data.city}: %{data.price}%{data.no} 5% off"/>'),
};
