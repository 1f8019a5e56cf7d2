/** The short reads in Kysely and in Drizzle, each on postgres.js and set up as its manual says. */

import { eq } from "drizzle-orm";
import { bigint, pgSchema, text } from "drizzle-orm/pg-core";
import { drizzle } from "drizzle-orm/postgres-js";
import { Kysely } from "kysely";
import { PostgresJSDialect } from "kysely-postgres-js";
import postgres from "postgres";
import { scattered, type Side } from "../support/compare.ts";
import type { Size } from "./data.ts";

interface Tables {
  "social.person": { id: number; given: string; family: string };
  "social.knows": { a: number; b: number };
}

const social = pgSchema("social");
const id = (): ReturnType<typeof bigint<"number">> => bigint({ mode: "number" });
const person = social.table("person", { id: id(), given: text(), family: text() });
const knows = social.table("knows", { a: id(), b: id() });

/** By question, and then by peer. */
export function peersOn(url: string, { people }: Size): Record<string, Record<string, Side>> {
  const kysely = new Kysely<Tables>({
    dialect: new PostgresJSDialect({ postgres: postgres(url, { max: 1, onnotice: () => {} }) }),
  });
  const orm = drizzle(postgres(url, { max: 1, onnotice: () => {} }));
  return {
    profile: {
      Kysely: (turn) =>
        kysely.selectFrom("social.person").select(["given", "family"]).where(
          "id",
          "=",
          scattered(turn, people),
        ).execute(),
      Drizzle: (turn) =>
        orm.select({ given: person.given, family: person.family }).from(person).where(
          eq(person.id, scattered(turn, people)),
        ),
    },
    friends: {
      Kysely: (turn) =>
        kysely.selectFrom("social.knows as k").innerJoin("social.person as f", "f.id", "k.b")
          .select(["f.id", "f.given", "f.family"]).where("k.a", "=", scattered(turn, people))
          .orderBy("f.id").execute(),
      Drizzle: (turn) =>
        orm.select({ id: person.id, given: person.given, family: person.family }).from(knows)
          .innerJoin(person, eq(person.id, knows.b)).where(eq(knows.a, scattered(turn, people)))
          .orderBy(person.id),
    },
  };
}
