// curl's command line. An option that is in neither list may change what is sent, and is refused.
import { cannotFollow } from "../reading.ts";

export type Option = [name: string, value: string];

const names = (list: string) => new Set(list.trim().split(/\s+/));

const SHORT = Object.fromEntries(
  `A user-agent,b cookie,c cookie-jar,D dump-header,d data,E cert,e referer,F form,f fail,G get,g globoff,H header,I head,
  i include,k insecure,L location,m max-time,N no-buffer,O remote-name,o output,q disable,S show-error,s silent,T upload-file,
  u user,v verbose,w write-out,X request,x proxy,0 http1.0,4 ipv4,6 ipv6,# progress-bar,: next`
    .split(/,\s*/)
    .map((pair) => pair.split(" ")),
);

const FOLLOWED = {
  withValue: names(`request request-target url url-query header cookie user user-agent referer oauth2-bearer upload-file
    data data-ascii data-binary data-raw data-urlencode json form form-string`),
  alone: names("get head globoff path-as-is next"),
};

/** They concern the connection, or what is done with the answer. */
const IRRELEVANT = {
  withValue:
    names(`output output-dir dump-header write-out cookie-jar stderr trace trace-ascii max-time connect-timeout retry
    retry-delay retry-max-time max-redirs limit-rate cacert capath cert cert-type key key-type pass ciphers pinnedpubkey proxy
    proxy-user noproxy resolve connect-to interface unix-socket`),
  alone:
    names(`silent show-error verbose include show-headers insecure location fail fail-with-body compressed no-buffer
    no-progress-meter progress-bar remote-name disable basic ipv4 ipv6 http1.0 http1.1 http2 http2-prior-knowledge tlsv1.2 tlsv1.3
    retry-connrefused retry-all-errors no-keepalive tcp-nodelay raw ssl-no-revoke`),
};

/** One list for each transfer that `--next` begins. A URL comes as the option `url`. */
export function optionsIn(args: readonly string[]): Option[][] {
  const rest = [...args];
  const transfers: Option[][] = [[]];
  const take = (name: string, written: string, attached = ""): boolean => {
    const hasValue = FOLLOWED.withValue.has(name) || IRRELEVANT.withValue.has(name);
    if (!hasValue && !FOLLOWED.alone.has(name) && !IRRELEVANT.alone.has(name))
      cannotFollow(`the curl option ${written.replace(/=.*/s, "=…")}`, "leave it out, or capture the request itself");
    const value = hasValue
      ? attached || (rest.shift() ?? cannotFollow(`${written}, which has no value`, "give it one"))
      : "";
    if (name === "next") transfers.push([]);
    else transfers.at(-1)?.push([name, value]);
    return hasValue;
  };
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === "--") for (const url of rest.splice(0)) take("url", url, url);
    else if (word.startsWith("--")) take(word.slice(2), word);
    else if (!/^-./s.test(word)) transfers.at(-1)?.push(["url", word]);
    else
      for (let at = 1; at < word.length && !take(SHORT[word.charAt(at)] ?? "", `-${word[at]}`, word.slice(at + 1)); )
        at++;
  }
  return transfers;
}
