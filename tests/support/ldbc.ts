/** A schema for the LDBC corpus, and its files as rows. */

import { corpusPath } from "./corpora.ts";

const keyed = (properties: object) => ({ key: "id", properties: { id: "Integer", ...properties } });
const pairs = (froms: string, to: string, properties = {}) =>
  froms.split(" ").map((from) => ({ from, to, properties }));

const NAMED = { name: "String", url: "String" };
const CREATED = { creationDate: "DateTime" };
const SENT = { ...CREATED, locationIP: "String", browserUsed: "String" };
const MESSAGE = { ...SENT, content: "String?", length: "Integer" };

export const LDBC_SCHEMA = {
  vertices: {
    Person: keyed({
      firstName: "String",
      lastName: "String",
      gender: "String",
      birthday: "Date",
      ...SENT,
      language: "List<String>",
      email: "List<String>",
    }),
    Place: keyed({ ...NAMED, type: "String" }),
    Organisation: keyed({ ...NAMED, type: "String" }),
    Tag: keyed(NAMED),
    TagClass: keyed(NAMED),
    Forum: keyed({ title: "String", ...CREATED }),
    Post: keyed({ ...MESSAGE, imageFile: "String?", language: "String?" }),
    Comment: keyed(MESSAGE),
  },
  edges: {
    KNOWS: pairs("Person", "Person", CREATED),
    IS_LOCATED_IN: pairs("Person Post Comment Organisation", "Place"),
    IS_PART_OF: pairs("Place", "Place"),
    HAS_CREATOR: pairs("Post Comment", "Person"),
    HAS_TAG: pairs("Post Comment Forum", "Tag"),
    REPLY_OF: [...pairs("Comment", "Post"), ...pairs("Comment", "Comment")],
    CONTAINER_OF: pairs("Forum", "Post"),
    HAS_MEMBER: pairs("Forum", "Person", { joinDate: "DateTime" }),
    HAS_MODERATOR: pairs("Forum", "Person"),
    HAS_INTEREST: pairs("Person", "Tag"),
    LIKES: [...pairs("Person", "Post", CREATED), ...pairs("Person", "Comment", CREATED)],
    STUDY_AT: pairs("Person", "Organisation", { classYear: "Integer" }),
    WORK_AT: pairs("Person", "Organisation", { workFrom: "Integer" }),
    HAS_TYPE: pairs("Tag", "TagClass"),
    IS_SUBCLASS_OF: pairs("TagClass", "TagClass"),
  },
};

export function ldbcRows(file: string): string[][] {
  return Deno.readTextFileSync(corpusPath("ldbc", `${file}_0_0.csv`)).trimEnd().split("\n").slice(1)
    .map((line) => line.split("|"));
}
