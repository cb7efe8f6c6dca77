-- The tables that a change stream cannot follow, each with the way out that the docs give.
create table coded_full(like coded including all); alter table coded_full replica identity full;
create table toast_full(like toast including all); alter table toast_full replica identity full;
create table nopk_keyed(like nopk); alter table nopk_keyed replica identity full;
insert into coded_full select * from coded;
insert into toast_full select * from toast;
insert into nopk_keyed select * from nopk;
create table parted(id int primary key, a text, b text, km double precision) partition by range (id);
create table parted_low partition of parted for values from (minvalue) to (12);
create table parted_high partition of parted default;
insert into parted values (1,'s','t',1),(20,'t','u',2);
-- Ends of the other logical types.
create table times(id int primary key, a timestamp(3), b timestamp, km money);
insert into times values (1,'2024-02-29 12:00:01.25','2024-03-01',1.5),(2,'2024-03-01','2024-03-01 00:00:00.000001',2);
create table mixed(id numeric primary key, a numeric, b double precision, km int);
insert into mixed values (1.5,1.00,2,1),(2,2,300,1);
-- In no graph. Its changes move the connector on.
create table ticks(id serial primary key);
