// node-oidc-provider on loopback. It prints its issuer, and insists on PKCE.
// The argument is JSON: {redirect, secret, api, people: {LOGIN: CLAIMS}}.
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";

const { redirect, secret, api, people } = JSON.parse(process.argv[2]);
const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
// By another name than the service, so that the browser treats it as another site.
const issuer = `http://localhost:${server.address().port}`;
const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" });

const provider = new Provider(issuer, {
  jwks: { keys: [key] },
  cookies: { keys: ["for tests"] },
  clients: [
    { client_id: "page", client_secret: secret, redirect_uris: [redirect] },
    { client_id: "robot", client_secret: secret, grant_types: ["client_credentials"], response_types: [] },
  ],
  pkce: { required: () => true },
  claims: { openid: ["sub"], profile: ["name", "realm_access"] },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...people[sub] }) }),
  // Its own pages load fonts from elsewhere.
  renderError: (context, out) => { context.body = out; },
  features: {
    devInteractions: { enabled: false },
    rpInitiatedLogout: { logoutSource() {}, postLogoutSuccessSource() {} },
    clientCredentials: { enabled: true },
    resourceIndicators: {
      defaultResource: (_, client) => (client.clientId === "robot" ? "urn:api" : undefined),
      getResourceServerInfo: () => ({ audience: api, scope: "assessments:read", accessTokenFormat: "jwt" }),
    },
  },
});

async function interact(request, response) {
  const login = new URL(request.url, issuer).searchParams.get("login");
  if (login === null) {
    response.setHeader("Content-Type", "text/html");
    return response.end("<form><label>Login <input name=login></label><button>Go on</button></form>");
  }
  if (!people[login]) return provider.interactionFinished(request, response, { error: "access_denied" });
  const grant = new provider.Grant({ accountId: login, clientId: "page" });
  grant.addOIDCScope("openid profile");
  const result = { login: { accountId: login }, consent: { grantId: await grant.save() } };
  return provider.interactionFinished(request, response, result);
}

const callback = provider.callback();
server.on("request", (request, response) =>
  (request.url.startsWith("/interaction/") ? interact : callback)(request, response),
);
console.log(`issuer ${issuer}`);
